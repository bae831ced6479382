"""How hard an agent searches. Node limits end a search repeatably, which time limits do not."""

# Steps of notice and of recovery kept while searching: the first that fits `SEARCH_SLOTS` a day.
SEARCH_MARGINS = (12, 8, 6, 4, 3, 2)
SEARCH_SLOTS = 250
# A second model is not worth building unless it has at most this share of the slots.
SEARCH_SHARE = 0.6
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

# Nodes for the states within one outage, and for the directions of stores.
SMALL_NODES = 200
# A solution is accepted once it is this close to the bound that running both ways would reach.
ONE_WAY_GAP = 1e-6
# Binaries are added where both ways run, this often; after that every pair gets one.
ONE_WAY_ROUNDS = 4
BOTH_WAYS_MW = 2e-7

# In choosing among equally cheap schedules: the plan against one outage, and now against the end.
PLAN_DISLIKE = 100.0
EARLY_DISLIKE = 0.5

# On a bus: a member's span at first and at its extremes, in multiples of its typical power.
OPENING_SPAN, SPAN_RANGE = 2.0, (0.02, 4.0)
# It changes every so many rounds, by at most the root of this factor.
SPAN_ROUNDS, SPAN_STEP = 5, 16.0
SPAN_BLEND = 0.1
# In a trim, a member that trades nothing weighs this share of its typical power.
IDLE_WEIGHT = 1e-4
# A weight changes by the first factor where the member refuses, by the second if it refuses
# elsewhere, and by the third where it gives way.
REFUSED_WEIGHT, MISSED_WEIGHT, GRANTED_WEIGHT = 1e-3, 0.1, 10.0
# Weights are sent in kW, so that small ones keep their order in a sum.
WEIGHT_UNIT_MW = 1e-3
# A site holds an import to the solver's tolerance, and no closer.
HELD_MW = 1.5e-7
