# The restricted master of branch-and-price, on the change-and-go network or the DPTN.
# Pricing adds routes, with the segments they ride on; separation adds cuts.
#
# With directions = 2 the demand is symmetric and folded: a pair stands for the journeys both ways,
# a route for itself and its mirror image, and a segment for both its directions.

### Sets

set LINES;                               # L: the line pool
set CONNECTIONS;                         # C: for directed lines, one for each direction
set LINES_ON {CONNECTIONS};              # L(c)
set RULES;                               # the planner's rules
set LINES_UNDER {RULES};                 # the lines that a rule is about
set ALLOWED_FREQUENCIES;
set OD_PAIRS;                            # OD
set ROUTES;                              # P-bar: the routes generated so far
set ROUTES_OF {OD_PAIRS} within ROUTES;  # P-bar_k
set SEGMENTS;                            # A^R or E^RD: the arcs with seats that some route uses
set LINES_SERVING {SEGMENTS};            # l(a) or L(b)
set ROUTES_ON {SEGMENTS} within ROUTES;  # P-bar(a)
set ROUTES_AGAINST {SEGMENTS} within ROUTES;  # if folded: their mirror image uses a
set CUTS;                                # the strong inequalities so far, each for one k and one a
set ROUTES_IN {CUTS} within ROUTES;      # P-bar_k(a)
set LINES_IN {CUTS};                     # l(a) or L(b)

### Parameters

param budget;                            # B
param capacity {LINES};                  # kappa: seats for each unit of frequency
param variable_cost {LINES};             # c^V
param fixed_cost {LINES};                # c^F
param frequency_cap {LINES};             # f-bar: 0 for a line that cannot run
param passes {c in CONNECTIONS, LINES_ON[c]} default 1;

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

param directions;                        # 2 if folded, else 1
param passengers {OD_PAIRS};             # v_k
param unserved_penalty {OD_PAIRS};       # pi_k
param route_time {ROUTES};               # tau_p
param cut_passengers {CUTS};             # v_k
param on_activation {CUTS};              # 1 for an activation inequality, 0 for a capacity one

### Variables

var frequency {l in LINES} integer, >= least_frequency[l], <= greatest_frequency[l];  # y
var active {l in LINES} integer, >= least_active[l], <= greatest_active[l];           # z
var runs_at {LINES, ALLOWED_FREQUENCIES} integer, >= 0, <= 1;
var flow {ROUTES} >= 0;                  # x
var unserved {OD_PAIRS} >= 0;            # u

### Objective

minimize passenger_minutes:
    sum {r in ROUTES} directions * route_time[r] * flow[r]
    + sum {k in OD_PAIRS} directions * unserved_penalty[k] * unserved[k];

### Constraints

# Every passenger takes a route or stays unserved. Its dual is mu.
subject to meet_demand {k in OD_PAIRS}:
    sum {r in ROUTES_OF[k]} flow[r] + unserved[k] >= passengers[k];

# Every passenger has a seat. Its dual is lambda.
subject to seats {a in SEGMENTS}:
    sum {r in ROUTES_ON[a]} flow[r] + sum {r in ROUTES_AGAINST[a]} flow[r]
        <= sum {l in LINES_SERVING[a]} capacity[l] * frequency[l];

# A line that runs only in part carries only that part of a pair's passengers.
subject to strong {c in CUTS}:
    sum {r in ROUTES_IN[c]} flow[r]
        <= sum {l in LINES_IN[c]}
            cut_passengers[c] * (if on_activation[c] = 1 then active[l] else frequency[l]);

# A connection takes only so many services.
subject to connection_limit {c in CONNECTIONS}:
    least_total[c] <= sum {l in LINES_ON[c]} passes[c, l] * frequency[l] <= greatest_total[c];

# A line that runs is active...
subject to linking {l in LINES}:
    frequency[l] <= frequency_cap[l] * active[l];

# ...and an active line runs.
subject to active_runs {l in LINES}:
    active[l] <= frequency[l];

# The plan is paid for.
subject to within_budget:
    sum {l in LINES} (variable_cost[l] * frequency[l] + fixed_cost[l] * active[l]) <= budget;

# Each rule sets a floor and a ceiling on a weighted sum over its lines.
subject to rule_floor {r in RULES}:
    sum {l in LINES_UNDER[r]}
        (rule_line_weight[r, l] * active[l] + rule_frequency_weight[r, l] * frequency[l])
        >= rule_least[r];

subject to rule_ceiling {r in RULES}:
    sum {l in LINES_UNDER[r]}
        (rule_line_weight[r, l] * active[l] + rule_frequency_weight[r, l] * frequency[l])
        <= rule_greatest[r];

# An active line takes one of the allowed frequencies...
subject to one_frequency {l in LINES}:
    sum {f in ALLOWED_FREQUENCIES} runs_at[l, f] = active[l];

# ...and runs at it.
subject to allowed_frequency {l in LINES}:
    sum {f in ALLOWED_FREQUENCIES} f * runs_at[l, f] = frequency[l];
