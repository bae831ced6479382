"""The negotiation's constants, relative to line capacity or to prices the members reveal."""

from typing import NamedTuple

import numpy as np

# Ladders of flat prices

# The first ladder knows no currency, so it spans every plausible price per MWh.
OPENING_LADDER = np.concatenate([-np.geomspace(1e9, 1e-1, 3), np.geomspace(1e-1, 1e9, 21)])
# The second ladder, for a currency that the first misses. It passes any price that a file may hold.
WIDEST_LADDER = np.concatenate([-np.geomspace(1e13, 1e-24, 3), np.geomspace(1e-24, 1e13, 75)])
# If even the dearest cost is below this, those near zero may lie under the first ladder.
TINY_PRICE = 11.0
# Offsets from the current price: fine enough to tell one fuel cost from the next.
NEAR_RUNGS = np.array([-0.3, -0.1, -0.02, 0.02, 0.1, 0.3])
# Multiples of the price scale: from negative prices, through fuel, to the value of lost load.
FAR_RUNGS = np.array(
    [-1e4, -3, -0.01, 0.3, 0.6, 1, 1.5, 2.2, *2.0 ** np.arange(2, 10), 2e3, 1e4, 1e5]
)
# A curve is quoted this much wider than it was answered, so that ties move nothing.
SPREAD = 0.005
# Prices closer than this count as equal when needless exchanges are removed.
TIE = 0.002
# Far above the price scale they are values of lost load, which are equal or far apart.
DEAR_RATIO, DEAR_TIE = 10.0, 0.02
# Charged on every MW carried, so that of equally cheap flows the smallest is chosen.
FRICTION = 1e-4

# ADMM


class Effort(NamedTuple):
    rounds: int
    tolerance: float
    """What may still be in doubt, as a share of the value traded."""
    time_share: float = 0.85
    """Under a time limit it ends by this share, which leaves time to adopt what it has found."""
    rough: tuple[int, float] = (0, 0.0)
    """From this round on, this wider tolerance is enough."""

    def tolerance_at(self, count: int) -> float:
        return max(self.tolerance, self.rough[1] * (count >= self.rough[0]))


OVER_RELAXATION = 1.6
# Stiffness is the rise of a price, as a share of its size, over a typical import.
OPENING_STIFFNESS = 0.5
STIFFNESS_RANGE = (0.05, 20.0)
SLOPE_ROUNDS = 5
# A slot's slope doubles or halves while one residual is this many times the other, and then fades
# back. Residuals under this share of a typical import are noise.
RESIDUAL_RATIO, STILL_SHARE = 5.0, 1e-4
BOOST_RANGE, BOOST_KEPT = (1 / 16, 1024.0), 0.8
# A typical import counts as no less than this share of a line, so that bargaining can start.
LEAST_VOLUME = 1e-3
# A line's flow is right once moving it gains less than this share of the price.
PROJECTION_SHARE = 1e-7
# Where nothing switches there is one problem to solve, and it is solved well.
LINEAR = Effort(40, 2e-3)
LINEAR_FINAL = Effort(120, 4e-4, rough=(55, 7e-4))
# From an earlier agreement it ends early, unless that has turned out to be a poor start.
LINEAR_AGAIN = Effort(80, 1e-3, rough=(16, 1e-2))
# Elsewhere only the last agreement needs full precision.
RELAX = Effort(26, 1e-3, 0.25)
SETTLE = Effort(16, 2e-3)
BETWEEN_PASSES = Effort(6, 2e-3)
# A move that changes one hour gains little, which loose flows would hide.
AFTER_MOVE = Effort(24, 1e-4)
FINAL = Effort(24, 4e-4)
# Under a time limit, no search for states and no tidying starts after these shares of it.
COMMIT_BY, MOVE_BY, TIDY_BY = 0.6, 0.7, 0.7
PIN_ROUNDS = 12
# Members can hold an import to the solver's tolerance, and no closer.
PINNED_MW = 2e-8

# Buses

# The bargaining aims this share inside a shared limit, and the room that is left is shared out.
# Where load is shed anyway, unused room is dear and a margin prevents nothing.
LIMIT_MARGIN, DEAR_MARGIN = 1e-3, 5e-5
# While the answers pass a limit, the bargaining ends only on this many times less doubt.
STRICTER_OVER_LIMIT = 3.0
# On a bus the tolerance is a share of the members' spans, which are far wider than their trade.
# A line's doubt therefore counts for this many times less.
LINE_LENIENCE = 40.0
# Members narrow their own spans too, so a slot's price needs less of a boost than on a line.
BUS_BOOST = 32.0
# No ladder has shown what the lines beside a bus will carry, so they start out softer.
LEAST_VOLUME_BY_A_BUS = 0.25
BUS_LINEAR = Effort(160, 5e-6, rough=(80, 5e-5))
BUS_AGAIN = Effort(120, 2e-5, rough=(14, 5e-4))
# A rolling plan rests on forecasts, whose errors outweigh what more rounds would gain.
BUS_ROLLING = Effort(120, 2e-5, rough=(14, 2e-3))
BUS_RELAX = Effort(40, 1e-3, 0.25)
BUS_SETTLE = Effort(30, 5e-4)
BUS_AFTER_MOVE = Effort(24, 3e-4)
BUS_FINAL = Effort(50, 2e-5)
# Leaving a trim's target first costs this many times the price: more than a utility's spread.
FIRST_TRIM_CHARGE = 1.5
TRIM_ROUNDS = 24
# Members choose states in at most so many turns, and so several at once in a long street.
MOST_TURNS = 6

# Improvement

# Up to this many slots, a search over all states is cheap enough to repeat.
SMALL_SLOTS = 250
PASSES = 2
PASSES_IF_SMALL = 3
# Moves are tried again next to one that added this share to what its members save.
RETRY_SHARE = 0.005
# With more slots to trade in, one move takes about as long as the whole first agreement.
MOST_SLOTS_FOR_MOVES = 1000

# Auctions, in multiples of what a line at full load is worth at the price scale

_STEPS = 2.0 ** np.arange(-18, 25)
OPENING_PAYMENTS = np.concatenate([-_STEPS[::-1], [0.0], _STEPS])
PAYMENT_RUNGS = 47
AUCTION_ROUNDS = 3
# A smaller saving is not worth another round.
LEAST_GAIN = 1e-4
# A saving is known well enough to rank options once this share of it is proven.
PROVEN_SHARE = 0.7
# The most that removing needless exchanges may cost. It is paid for out of earlier gains.
TIDY_ALLOWANCE = 1e-3
# A long horizon has too many hours to bid on singly.
MOST_OPTIONS = 36
