# The cheapest plan that meets the rules. It has no passengers, and its cost may pass the budget.

### Sets

set LINES;                               # L: the line pool
set CONNECTIONS;                         # C: for directed lines, one for each direction
set LINES_ON {CONNECTIONS};              # L(c)
set RULES;                               # the planner's rules
set LINES_UNDER {RULES};                 # the lines that a rule is about
set ALLOWED_FREQUENCIES;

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

### Variables

var frequency {l in LINES} integer, >= least_frequency[l], <= greatest_frequency[l];  # y
var active {l in LINES} integer, >= least_active[l], <= greatest_active[l];           # z
var runs_at {LINES, ALLOWED_FREQUENCIES} integer, >= 0, <= 1;

### Objective

minimize plan_cost:
    sum {l in LINES} (variable_cost[l] * frequency[l] + fixed_cost[l] * active[l]);

### Constraints

# A connection takes only so many services.
subject to connection_limit {c in CONNECTIONS}:
    least_total[c] <= sum {l in LINES_ON[c]} passes[c, l] * frequency[l] <= greatest_total[c];

# A line that runs is active...
subject to linking {l in LINES}:
    frequency[l] <= frequency_cap[l] * active[l];

# ...and an active line runs.
subject to active_runs {l in LINES}:
    active[l] <= frequency[l];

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
