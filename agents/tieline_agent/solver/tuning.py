"""How hard an agent searches. Node limits end a search repeatably, which time limits do not."""

# Steps of notice and of recovery kept while searching: the first that fits `SEARCH_SLOTS` a day.
SEARCH_MARGINS = (12, 8, 6, 4, 3, 2)
SEARCH_SLOTS = 250
# Up to this many slots, the exact model is quick enough to retime adjustable loads.
RETIMING_SLOTS = 1000
FREE_NODES = 300
NEAR_NODES = 150
# An import that moves by this share of its range frees the states of its period in a near search.
MOVED_SHARE = 0.01
# Nearly all of a lower bound comes from the root node, so it gets few more.
BOUND_NODES = 500
BOUND_SECONDS = 120.0
# Below this many columns a solver call costs more than the solve, so small pieces are joined.
PIECE_COLUMNS = 800
# An import is held to within the solver's tolerance. Closing allows a little more than judging.
JUDGING_SLACK_MW = 1e-7
CLOSING_SLACK_MW = 4e-7
