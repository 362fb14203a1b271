# The true problem with waiting, as one MIP: flows on the change-and-go network of the whole pool.
# Passengers follow optimal strategies (Spiess and Florian, 1989). Their waiting is linear once the
# frequencies are known, so each line chooses one of its frequencies.
# Each band has stations, legs and walks of its own. The rules on routes tie the bands together.

### Sets

set LINES;                               # L: the line pool
set CONNECTIONS;                         # C: for directed lines, one for each direction
set LINES_ON {CONNECTIONS};              # L(c)
set RULES;                               # the planner's rules
set LINES_UNDER {RULES};                 # the lines that a rule is about
set ALLOWED_FREQUENCIES;                 # service levels, by rank

# A member of LINES is one route in one band, and each band has CONNECTIONS of its own.
set BANDS;
set LINES_IN {BANDS} within LINES;
set LINE_ROUTES;
set LINES_ALONG {LINE_ROUTES} within LINES;

set STATIONS;
set DESTINATIONS within STATIONS;
set FREQUENCIES {LINES};                 # those at which a line may run
set LEGS;                                # A^R: a line from one stop to the next, in one direction
set LEGS_FROM {STATIONS} within LEGS;
set LEGS_TO {STATIONS} within LEGS;
set LEG_BEFORE {LEGS} within LEGS;       # on its line: one, or none
set LEG_AFTER {LEGS} within LEGS;
set NO_BOARDING within LEGS;             # at their start
set NO_ALIGHTING within LEGS;            # at their end
set KINDS;                               # of boarding: 1 at the origin, 2 at a change
set WALKS;                               # each in one direction
set WALKS_FROM {STATIONS} within WALKS;
set WALKS_TO {STATIONS} within WALKS;
set STATIONS_IN {BANDS} within STATIONS;
set LEGS_IN {BANDS} within LEGS;
set WALKS_IN {BANDS} within WALKS;

### Parameters

param budget;                            # B
param capacity {LINES};                  # kappa: seats for each unit of frequency
param variable_cost {LINES};             # c^V
param fixed_cost {LINES};                # c^F
param frequency_cap {LINES};             # f-bar: 0 for a line that cannot run
param passes {c in CONNECTIONS, LINES_ON[c]} default 1;
param level_frequency {ALLOWED_FREQUENCIES};  # the period over the headway
param is_rounded {LINES};                # 1 if its variable cost is a number of whole vehicles
param weight {BANDS};                    # periods in a year
param route_of {LINES};

# Branching and diving change these bounds.
param least_frequency {LINES} default 0;
param greatest_frequency {LINES};
param least_active {LINES} default 0;
param greatest_active {LINES} default 1;
param least_total {CONNECTIONS} default 0;
param greatest_total {CONNECTIONS};      # f_c

param rule_least {RULES};
param rule_greatest {RULES};
param counts_lines {RULES};              # 1 if the rule counts lines, 0 if it adds up frequencies
param rule_line_weight {r in RULES, LINES_UNDER[r]} default counts_lines[r];
param rule_frequency_weight {r in RULES, LINES_UNDER[r]} default 1 - counts_lines[r];
param rule_rounding_weight {r in RULES, LINES_UNDER[r]} default 0;
param rule_route_weight {r in RULES, LINES_UNDER[r]} default 0;  # at one line of each route

param passengers {STATIONS, DESTINATIONS} default 0;        # v
param unserved_penalty {STATIONS, DESTINATIONS} default 0;  # pi
param line_of {LEGS};
param start_of {LEGS};                   # a station
param time {LEGS};
param dwell;
param turnaround {LEGS} default 0;       # before the first leg of a ring
param walking_time {WALKS};              # with its weight
param boarding_penalty {KINDS};          # nothing, or the transfer penalty
param lone_wait {KINDS};                 # the weighted wait where one vehicle comes in a period
param most_boarding {KINDS, DESTINATIONS, STATIONS} default 0;
param band_of {DESTINATIONS};

### Variables

var frequency {l in LINES} >= least_frequency[l], <= greatest_frequency[l];  # y
var active {l in LINES} integer, >= least_active[l], <= greatest_active[l];           # z
var runs_at {LINES, ALLOWED_FREQUENCIES} integer, >= 0, <= 1;
var vehicles {LINES} integer, >= 0;
var rounding {LINES} >= 0, <= 0.9999;    # what whole vehicles add to the variable cost
var in_use {LINE_ROUTES} integer, >= 0, <= 1;
var chosen {l in LINES, FREQUENCIES[l]} integer, >= 0, <= 1;

# Passengers, by destination.
var board {KINDS, d in DESTINATIONS, a in LEGS_IN[band_of[d]], FREQUENCIES[line_of[a]]} >= 0;
var stay {d in DESTINATIONS, a in LEGS_IN[band_of[d]], LEG_BEFORE[a]} >= 0;  # aboard from the leg before
var ride {d in DESTINATIONS, LEGS_IN[band_of[d]]} >= 0;
var alight {d in DESTINATIONS, LEGS_IN[band_of[d]]} >= 0;
var walk {KINDS, d in DESTINATIONS, WALKS_IN[band_of[d]]} >= 0;  # before a boarding of that kind
var unserved {s in STATIONS, d in DESTINATIONS} >= 0, <= passengers[s, d];  # u

var waiting {KINDS, d in DESTINATIONS, STATIONS_IN[band_of[d]]} >= 0;  # w: passenger minutes

### Objective

minimize passenger_minutes:
    sum {d in DESTINATIONS} weight[band_of[d]] * (
        sum {a in LEGS_IN[band_of[d]]} (
            time[a] * ride[d, a]
            + sum {b in LEG_BEFORE[a]} (dwell + turnaround[a]) * stay[d, a, b]
            + sum {k in KINDS, f in FREQUENCIES[line_of[a]]} boarding_penalty[k] * board[k, d, a, f])
        + sum {k in KINDS, s in STATIONS_IN[band_of[d]]} waiting[k, d, s]
        + sum {k in KINDS, w in WALKS_IN[band_of[d]]} walking_time[w] * walk[k, d, w]
        + sum {s in STATIONS_IN[band_of[d]]} unserved_penalty[s, d] * unserved[s, d]);

### Constraints

# Every passenger boards, walks on or counts as unserved.
subject to meet_demand {d in DESTINATIONS, s in STATIONS_IN[band_of[d]]: s <> d}:
    sum {a in LEGS_FROM[s], f in FREQUENCIES[line_of[a]]} board[1, d, a, f] + unserved[s, d]
        + sum {w in WALKS_FROM[s]} walk[1, d, w]
        = passengers[s, d] + sum {w in WALKS_TO[s]} walk[1, d, w];

# Whoever alights short of the destination boards again, there or after a walk.
subject to change_lines {d in DESTINATIONS, s in STATIONS_IN[band_of[d]]: s <> d}:
    sum {a in LEGS_FROM[s], f in FREQUENCIES[line_of[a]]} board[2, d, a, f]
        + sum {w in WALKS_FROM[s]} walk[2, d, w]
        = sum {a in LEGS_TO[s]} alight[d, a] + sum {w in WALKS_TO[s]} walk[2, d, w];

# A leg carries those who board and those who stay aboard...
subject to leg_begins {d in DESTINATIONS, a in LEGS_IN[band_of[d]]}:
    ride[d, a] = sum {k in KINDS, f in FREQUENCIES[line_of[a]]} board[k, d, a, f]
        + sum {b in LEG_BEFORE[a]} stay[d, a, b];

# ...and at its end they alight or stay.
subject to leg_ends {d in DESTINATIONS, b in LEGS_IN[band_of[d]]}:
    ride[d, b] = alight[d, b] + sum {a in LEG_AFTER[b]} stay[d, a, b];

# A line may only set down at a stop...
subject to set_down_only {k in KINDS, d in DESTINATIONS, a in NO_BOARDING inter LEGS_IN[band_of[d]]}:
    sum {f in FREQUENCIES[line_of[a]]} board[k, d, a, f] = 0;

# ...or only pick up.
subject to pick_up_only {d in DESTINATIONS, a in NO_ALIGHTING inter LEGS_IN[band_of[d]]}:
    alight[d, a] = 0;

# Lines share a station's passengers by their frequencies, and the wait is the same for all.
subject to wait_for {k in KINDS, d in DESTINATIONS, a in LEGS_IN[band_of[d]]}:
    sum {f in FREQUENCIES[line_of[a]]} lone_wait[k] / level_frequency[f] * board[k, d, a, f]
        <= waiting[k, d, start_of[a]];

# Passengers board a line only at the frequency that it has.
subject to board_chosen {k in KINDS, d in DESTINATIONS, a in LEGS_IN[band_of[d]], f in FREQUENCIES[line_of[a]]}:
    board[k, d, a, f] <= most_boarding[k, d, start_of[a]] * chosen[line_of[a], f];

# Nobody stands.
subject to seat_limit {t in BANDS, a in LEGS_IN[t]}:
    sum {d in DESTINATIONS: band_of[d] = t} ride[d, a]
        <= capacity[line_of[a]] * frequency[line_of[a]];

# An active line chooses one frequency...
subject to choose_one {l in LINES}:
    sum {f in FREQUENCIES[l]} chosen[l, f] = active[l];

# ...and runs at it.
subject to run_as_chosen {l in LINES}:
    sum {f in FREQUENCIES[l]} level_frequency[f] * chosen[l, f] = frequency[l];

# A connection takes only so many services.
subject to connection_limit {c in CONNECTIONS}:
    least_total[c] <= sum {l in LINES_ON[c]} passes[c, l] * frequency[l] <= greatest_total[c];

# A line that runs is active...
subject to linking {l in LINES}:
    frequency[l] <= frequency_cap[l] * active[l];

# ...and an active line runs.
subject to active_runs {l in LINES}:
    level_frequency[1] * active[l] <= frequency[l];

# The plan is paid for, in each band.
subject to within_budget {t in BANDS}:
    sum {l in LINES_IN[t]} (variable_cost[l] * frequency[l] + fixed_cost[l] * active[l] + rounding[l]) <= budget;

# Each rule sets a floor and a ceiling on a weighted sum over its lines.
subject to rule_floor {r in RULES}:
    sum {l in LINES_UNDER[r]}
        (rule_line_weight[r, l] * active[l] + rule_frequency_weight[r, l] * frequency[l]
        + rule_route_weight[r, l] * in_use[route_of[l]]
        + rule_rounding_weight[r, l] * rounding[l])
        >= rule_least[r];

subject to rule_ceiling {r in RULES}:
    sum {l in LINES_UNDER[r]}
        (rule_line_weight[r, l] * active[l] + rule_frequency_weight[r, l] * frequency[l]
        + rule_route_weight[r, l] * in_use[route_of[l]]
        + rule_rounding_weight[r, l] * rounding[l])
        <= rule_greatest[r];

# An active line takes one of the allowed frequencies...
subject to one_frequency {l in LINES}:
    sum {f in ALLOWED_FREQUENCIES} runs_at[l, f] = active[l];

# ...and runs at it.
subject to allowed_frequency {l in LINES}:
    sum {f in ALLOWED_FREQUENCIES} level_frequency[f] * runs_at[l, f] = frequency[l];

# A line's vehicles are its own, so it pays for whole ones.
subject to whole_vehicles {l in LINES}:
    vehicles[l] = is_rounded[l] * variable_cost[l] * frequency[l] + rounding[l];

# A route is in use if it runs in some band...
subject to route_used {l in LINES}:
    active[l] <= in_use[route_of[l]];

# ...and only then.
subject to route_unused {p in LINE_ROUTES}:
    in_use[p] <= sum {l in LINES_ALONG[p]} active[l];
