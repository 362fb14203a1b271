"""The kinds of move, in the order of `parameters.Odds`."""

SWAP_TAILS = 0  # two lines that meet each go on as the other did
SWAP_SEGMENTS = 1  # two lines that meet twice swap what lies between
TAKE_TAIL = 2  # a line goes on as another does, which stays
SPLIT = 3  # a line becomes two
# The next three are for free lines, and make a path of one line's own stops and new ones.
RESHAPE = 4  # its ends are cut and grown
REROUTE = 5  # it takes a detour
REVERSE = 6  # it runs a stretch the other way round
REPLACE = 7  # a similar listed line takes over
SHIFT = 8  # departures go to a line that it meets
ADD = 9
DROP = 10  # a departure, or the line
INCREASE = 11  # a line gains a departure, or a further band
FILL = 12  # a line gets all that is left of the budget, often after another has gone
RECOMBINE = 13  # lines come from another search's plan
RESTORE = 14  # or from the start plan
