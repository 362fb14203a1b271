# PTN-FDC, the Benders master: PTN-BDC with the dcmetric cuts found so far.
# With all of them, every direct passenger has a seat on one line from end to end.

### Sets

set LINES;                               # L: the line pool
set CONNECTIONS;                         # C: for directed lines, one for each direction
set LINES_ON {CONNECTIONS};              # L(c)
set RULES;                               # the planner's rules
set LINES_UNDER {RULES};                 # the lines that a rule is about
set ALLOWED_FREQUENCIES;

set OD_PAIRS;                            # OD
set ROUTES;                              # R: the enumerated passenger routes
set ROUTES_OF {OD_PAIRS};                # R_k
set ARCS;                                # connections, each in one direction
set ROUTES_OVER {ARCS};                  # R(c)
set LINES_OVER {ARCS};                   # L(c)

set DIRECT_ROUTES;                       # R^0: the routes that one line can serve
set DIRECT_ROUTES_OF {OD_PAIRS};         # R^0_k
set DIRECT_ROUTES_OVER {ARCS};           # R^0(c)

# A bundle is an arc c with a set of lines L that supports some direct route over it. It holds
# the direct routes over c that only lines in L support. Bundles nest, so each lists some inner
# bundles, which have no line in common, and then only the lines and routes that those leave.
set BUNDLES;
set INNER_BUNDLES {BUNDLES};
set OWN_LINES {BUNDLES};
set OWN_ROUTES {BUNDLES};

set CUTS;                                # from the duals of the disaggregation LP
set CUT_ROUTES {CUTS};
set CUT_LINES {CUTS};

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

param passengers {OD_PAIRS};             # v
param unserved_penalty {OD_PAIRS};       # pi: minutes
param route_time {ROUTES};               # tau: minutes
param transfer_surcharge;                # sigma, less the dwell that it replaces
param route_weight {n in CUTS, CUT_ROUTES[n]};  # 1 - alpha
param line_weight {n in CUTS, CUT_LINES[n]};    # beta, added up along the line

### Variables

var frequency {l in LINES} integer, >= least_frequency[l], <= greatest_frequency[l];  # y
var active {l in LINES} integer, >= least_active[l], <= greatest_active[l];           # z
var runs_at {LINES, ALLOWED_FREQUENCIES} integer, >= 0, <= 1;
var unserved {OD_PAIRS} >= 0;            # u
var flow {ROUTES} >= 0;                  # x_1: passengers who change lines
var direct_flow {DIRECT_ROUTES} >= 0;    # x_0: passengers who do not
var spare_seats {BUNDLES} >= 0;          # what a bundle's routes leave of its lines' seats

### Objective

minimize passenger_minutes:
    sum {r in DIRECT_ROUTES} route_time[r] * direct_flow[r]
    + sum {r in ROUTES} (route_time[r] + transfer_surcharge) * flow[r]
    + sum {k in OD_PAIRS} unserved_penalty[k] * unserved[k];

### Constraints

# Every passenger travels or counts as unserved.
subject to meet_demand {k in OD_PAIRS}:
    sum {r in DIRECT_ROUTES_OF[k]} direct_flow[r] + sum {r in ROUTES_OF[k]} flow[r] + unserved[k]
        >= passengers[k];

# The lines over an arc pool their seats.
subject to arc_capacity {a in ARCS}:
    sum {r in DIRECT_ROUTES_OVER[a]} direct_flow[r] + sum {r in ROUTES_OVER[a]} flow[r]
        <= sum {l in LINES_OVER[a]} capacity[l] * frequency[l];

# The basic direct connection constraints: a bundle's direct passengers fit on its lines.
subject to direct_capacity {b in BUNDLES}:
    sum {r in OWN_ROUTES[b]} direct_flow[r] + spare_seats[b]
        <= sum {l in OWN_LINES[b]} capacity[l] * frequency[l]
        + sum {i in INNER_BUNDLES[b]} spare_seats[i];

# At any prices on the lines' seats, direct passengers use no more than the seats are worth.
subject to dcmetric {n in CUTS}:
    sum {r in CUT_ROUTES[n]} route_weight[n, r] * direct_flow[r]
        <= sum {l in CUT_LINES[n]} line_weight[n, l] * capacity[l] * frequency[l];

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
