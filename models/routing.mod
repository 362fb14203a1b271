# The routing LP: the best way to carry all passengers over one plan's change-and-go network.
# Its optimum is the plan's objective.
#
# Routes are generated as their prices call for. An OD pair whose best route is beyond doubt is
# "settled" outside the model: its minutes are a constant and its seats are already taken.
# Where demand is symmetric, a pair also stands for its reverse, and a leg for both directions.

### Sets

set OD_PAIRS;                            # OD: the pairs that are not settled
set LEGS;                                # A^R: the running arcs of the plan's lines
set ROUTES;                              # P
set ROUTES_OF {OD_PAIRS} within ROUTES;  # P_k
set ROUTES_ON {LEGS} within ROUTES;      # P(a)

### Parameters

param passengers {OD_PAIRS};             # v
param unserved_penalty {OD_PAIRS};       # pi
param time {ROUTES};                     # tau: riding, dwelling and changing
param free_seats {LEGS};                 # kappa y, less the settled passengers
param settled_minutes;

### Variables

var flow {ROUTES} >= 0;                  # x
var unserved {OD_PAIRS} >= 0;            # u

### Objective

minimize passenger_minutes:
    settled_minutes
    + sum {r in ROUTES} time[r] * flow[r]
    + sum {k in OD_PAIRS} unserved_penalty[k] * unserved[k];

### Constraints

# Every passenger travels or is counted as unserved.
subject to meet_demand {k in OD_PAIRS}:
    sum {r in ROUTES_OF[k]} flow[r] + unserved[k] = passengers[k];

# Nobody stands.
subject to seat_limit {a in LEGS}:
    sum {r in ROUTES_ON[a]} flow[r] <= free_seats[a];
