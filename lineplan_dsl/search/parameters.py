"""Every number that steers the annealing.

One set serves all networks: each is a share, a count, or a multiple of something the instance has.
"""

from typing import NamedTuple

from lineplan_dsl.runtime.structs import Struct


class Course(NamedTuple):
    """A number's values at the start and at the end, where moves are scarce and where plenty."""

    scarce: tuple[float, float]
    plenty: tuple[float, float]


class Odds(NamedTuple):
    """How often each move is drawn. `neighbourhood.kinds` says what each does."""

    swap_tails: int = 0
    swap_segments: int = 0
    take_tail: int = 0
    split: int = 0
    reshape: int = 0
    reroute: int = 0
    reverse: int = 0
    replace: int = 0
    shift: int = 0
    add: int = 0
    drop: int = 0
    increase: int = 0
    fill: int = 2  # where there is a budget
    recombine: int = 0
    restore: int = 0


# From a pool, swaps often find no line and then cost nothing.
_POOL_ODDS = Odds(50, 15, split=1, replace=20, shift=2, add=3, drop=4, increase=1, recombine=4)
# A small pool has few lines that are alike, so a plan changes by adding and dropping.
_SMALL_POOL_ODDS = _POOL_ODDS._replace(split=5, shift=10, add=15, drop=15, increase=8, fill=8)
# Free lines would be drawn back to the donor's faster than they improve.
_FREE_ODDS = Odds(30, 25, 4, 1, 20, 20, 20, replace=2, shift=2, add=2, drop=2, increase=1)
# Where all free lines are listed, any of them is one draw away.
_FEW_FREE_ODDS = _FREE_ODDS._replace(replace=30, add=10, drop=10)
_TOLL_STEPS = Course((8, 16), (16, 64))
_POOL_TEMPERATURE = Course((0.003, 0.0005), (0.027, 0.0012))
_FREE_TEMPERATURE = Course((0.02, 0.005), (0.12, 0.012))


class Parameters(Struct):
    # Proposing
    pool_odds: Odds = _POOL_ODDS
    small_pool: int = 150  # lines
    small_pool_odds: Odds = _SMALL_POOL_ODDS
    free_odds: Odds = _FREE_ODDS
    few_free_odds: Odds = _FEW_FREE_ODDS
    restore_odds: int = 30  # where changes are limited
    level_odds: int = 10  # added to those of moves on frequencies, with bands or headways
    two_moves: float = 0.25  # the chance of a second, where one may have to pay for the other
    two_moves_without_budget: float = 0.05
    in_all_bands: float = 0.4  # the chance that a move is made in every band
    steps_in_a_proposal: float = 0.05  # time counts in toll steps

    # Screening
    remembered_plans: int = 1 << 18
    lines_to_forecast: int = 16  # with waiting, from so many lines and where moves are few
    promising: float = 0.01  # the share of moves that their forecasts let through
    steps_to_unscreened: int = 12  # for each that is spent despite a poor forecast

    # Evaluating
    toll_steps: Course = _TOLL_STEPS  # to accept a move
    # Of toll steps: on the arcs that a move changes, and elsewhere. Those elsewhere keep the tolls
    # converging, but in a plan of more than `quiet_lines` their noise would drown the move.
    # Such a plan also takes more steps.
    step_sizes: tuple[float, float] = 1.0, 0.55
    quiet_lines: int = 45
    first_step_sizes: tuple[float, ...] = 1.0, 4.0, 1.0, 0.4, 0.15, 0.03  # on the first plan
    few_first_step_sizes: tuple[float, ...] = 1.0, 0.4
    # Temperatures. A bound's rise is learnt from the moves that it lets through, and so would
    # feed on itself.
    most_rise: float = 20

    # Accepting
    thorough: int = 3  # times the usual toll steps, to confirm a value
    # Where tolls must climb a narrow ridge, any one step size stalls below the top.
    confirming_step_sizes: tuple[float, ...] = 0.4, 0.15, 4.0, 1.0, 0.15, 0.03
    steps_to_confirm: int = 3  # that the search takes for each that confirms
    # While long ascents raise values by this share of the best, no move is accepted without them.
    tolerable_error: float = 0.005
    moves_to_reevaluate: int = 10  # after a plan is accepted; and then twice as many
    # With waiting or bands many plans have equal values. Each line then counts this share of all
    # journeys: just more than the values' rounding.
    tie_break: float = 3e-6
    new_line: float = 4.0  # in that count, against 1 for a line of the start plan

    # Temperatures, as shares of the passenger minutes for each line of a plan, or each free leg
    pool_temperature: Course = _POOL_TEMPERATURE
    free_temperature: Course = _FREE_TEMPERATURE
    # Moves for each line and thread: with few a search must start cold, with many it can start hot.
    scarce_moves: int = 100
    plenty_of_moves: int = 10_000
    # Free lines have many small choices, which all flicker until it is this much colder at the end.
    freeze_from: float = 0.92
    frozen: float = 0.2
    # Where a plan is nearer than this to everybody's shortest journey, a move can gain little.
    usual_excess: float = 0.06
    least_excess: float = 2e-4
    usual_value: float = 1.5  # times those journeys; beyond it penalties count, and it is hotter
    usual_price: float = 2  # times the first price of cost; beyond it, it stays hotter
    most_heat_for_price: float = 8

    # The budget, and other soft rows
    most_soft_rows: int = 12  # for each band; with more, they are all obeyed
    first_other_price: float = 0.05  # beside a budget, against the price that a budget would get
    usual_journey_excess: float = 0.05  # what a line is to a budget, for the limits on journeys
    first_price: float = 0.25  # of the whole budget, in everybody's shortest journeys
    price_speed: float = 30  # over a whole cooling, the price can change by `e` to half this power
    cost_deviation: tuple[float, float] = 0.55, 0.13  # from the budget, in lines: first and last
    # The least penalty for overspending by a line, in its price: values are noisy, and the
    # temperature alone would let that noise carry the cost far off.
    stiffness: float = 0.15

    # Chains
    seconds_a_leg: float = 3e-8  # of a typical toll step, for each block of origins
    steps_in_a_move: int = 5
    # A chain needs about this many moves times the square of its lines, or of its free legs. Time
    # beyond that is better spent on more chains, since single runs end far apart.
    moves_for_a_chain: int = 80
    moves_with_free_lines: int = 2
    most_chains: int = 16
    shortest_chain: float = 0.15  # seconds
    slices: int = 150  # in which a chain's price must adapt
    stages: int = 40
    select_every: int = 3  # stages
    return_from: float = 0.6  # from here on, a chain that has gained nothing returns to its best
    hurry_from: float = 0.7  # of the time; until then an iteration limit keeps the clock out
    idle_slices: int = 50  # without a move, after which a chain gives up
    short_coolings: tuple[float, float] = 0.04, 0.15  # of the time, to try for `solve.gap`

    # Jumps
    blocked: float = 0.8  # the share of trials that rules must block, for jumps to be worth it
    most_jumping: float = 10  # their trials, for each that was blocked
    jump_heat: float = 10  # temperatures by which a jump may be worse
    # Among plans of few lines every move is a large one, and annealing alone gets stuck.
    few_lines: int = 11
    shorter_chains: float = 0.4  # there, so that there are more
    jumping_chains: float = 0.5  # their share there: they jump from their best, again and again
    moves_after_a_jump: int = 30  # for each line
    strictness: float = 10  # times the penalty on cost, since a price alone misses some plans

    # Groups of lines
    lines_to_split: int = 48
    fewest_group_lines: int = 16
    group_lines: int = 20  # typically
    fewest_whole_moves: float = 100  # for each line and thread, for the whole plan to take over
    split_share: float = 0.15  # of the time, where it does
    worth_a_stage: float = 3  # times what it takes to split a plan and join it again
    strict_from: float = 0.9  # from here on no group overspends for another
    whole_steps: int = 48  # toll steps on the whole plan in each stage
    traced_steps: int = 24  # the last of those, whose journeys are cut
    group_steps: int = 24
    group_step_sizes: tuple[float, float] = 1.0, 0.5


PARAMETERS = Parameters()
