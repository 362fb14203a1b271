# The Benders subproblem of PTN-FDC: seat the master's direct passengers on single lines.
# It minimises those left over, where the paper maximises those seated.

### Sets

set DIRECT_ROUTES;                       # R^0: those with direct passengers
set RIDES;                               # a direct route on a running line that supports it
set RIDES_OF {DIRECT_ROUTES};
set LEGS;                                # a running line on one arc
set RIDES_OVER {LEGS};

### Parameters

param direct_flow {DIRECT_ROUTES};       # x_0 in the master's solution
param seats {LEGS};                      # kappa * y in the master's solution

### Variables

var seated {RIDES} >= 0;                 # w
var unseated {DIRECT_ROUTES} >= 0;

### Objective

minimize unseated_passengers:
    sum {r in DIRECT_ROUTES} unseated[r];

### Constraints

# Each direct passenger gets a line or is left over. The dual is 1 - alpha.
subject to assign {r in DIRECT_ROUTES}:
    sum {i in RIDES_OF[r]} seated[i] + unseated[r] >= direct_flow[r];

# Each line has its own seats on each arc. The dual is -beta.
subject to leg_capacity {g in LEGS}:
    sum {i in RIDES_OVER[g]} seated[i] <= seats[g];
