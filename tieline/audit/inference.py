"""What an onlooker can work out from requests and replies, with no sight of the site's files.

Where an answer changes between two prices, some marginal cost lies between them. Many such
brackets, from many hours, close in on the costs that recur.
"""

from dataclasses import dataclass

import numpy as np

from tieline.audit.lost_load import Exchanges, Outline, narrow
from tieline.audit.plateaus import SAME_SHARE, SCATTER_SHARE, plateaus
from tieline_protocol.arrays import Flags, Floats
from tieline_protocol.messages.bargaining import Close, Quantities, Survey

MOST_LEVELS = 12
LEAST_BRACKETS = 2
# A smaller change of the answer, as a share of the lines' reach, is the solver's rounding.
NOTICEABLE_SHARE = 1e-3
# Shedding is told from a dear generator by costing this many times the middle level.
SHEDDING_RATIO = 5.0
# A closing price is a marginal cost at one end of the line, to about this share.
CLOSING_PRECISION = 0.002


@dataclass(frozen=True)
class Level:
    low: float
    high: float

    @property
    def estimate(self) -> float:
        return float(np.sqrt(self.low * self.high))


@dataclass(frozen=True)
class Inference:
    costs: list[Level]
    value_of_lost_load: Level | None
    spare_mw: Floats | None
    """By exchange slot: the most export, short of shedding. Negative is a shortfall."""


def infer(exchanges: Exchanges, slots: Flags, hours: Floats, *, neighbour: bool) -> Inference:
    """From the marked slots, in which no utility price masks the site's own costs.

    A neighbour is offered curves drawn from the site's ladders, though not from the opening one
    or those that break ties, and it learns the closing prices.
    """
    surveys, closing, steps = [], [np.zeros((0, 2))], [np.zeros((0, 2))]
    for request, reply in exchanges:
        if isinstance(request, Survey) and isinstance(reply, Quantities):
            surveys.append((request, reply.imports))
        elif isinstance(request, Close) and len(request.imports):
            traded = request.prices[:, slots][request.imports[:, slots] != 0]
            closing.append(np.outer(traded, [1 - CLOSING_PRECISION, 1 + CLOSING_PRECISION]))
    if neighbour:
        surveys = [each for each in surveys[1:] if len(each[0].prices) > 2]
    for survey, imports in surveys:
        reach = np.ptp(survey.limits, axis=0)
        is_step = (np.abs(np.diff(imports, axis=0)) > NOTICEABLE_SHARE * reach) & slots
        steps.append(np.stack([survey.prices[:-1][is_step], survey.prices[1:][is_step]], axis=1))
    levels = _levels(np.concatenate(closing + steps))
    estimates = [level.estimate for level in levels]
    top = max(estimates, default=0.0) / SHEDDING_RATIO
    # Closing prices that scatter too much to make a level still show what is ordinary.
    scattered = [price for price in np.concatenate(closing)[:, 0] if 0 < price < top]
    middle = np.median([each for each in estimates if each < top] or scattered or [np.inf])
    dear = [level for level in levels if level.estimate > SHEDDING_RATIO * middle]
    lost = dear[-1] if dear and neighbour else None
    ceiling = min((level.low for level in dear), default=np.inf)
    costs = [level for level in levels if level not in dear]
    # A closing price is midway between two sites, so the site's own answers are the better guide.
    own = [] if neighbour else _levels(np.concatenate(steps))
    if own and own[-1].estimate > SHEDDING_RATIO * middle:
        rough = own[-1].low, own[-1].high
        cheaper = [level.high for level in own[:-1] if level.high < rough[0]]
        outline = Outline(-_most_export(surveys, 0.99 * rough[0]), max(cheaper, default=0.0))
        lost = Level(*narrow(rough, exchanges, outline, slots, hours))
    if not neighbour:
        steady = plateaus(exchanges, slots, SHEDDING_RATIO * middle)
        costs = _with_plateaus(costs, steady[:MOST_LEVELS])
    return Inference(costs, lost, _most_export(surveys, ceiling) if surveys else None)


def _with_plateaus(levels: list[Level], values: list[float]) -> list[Level]:
    """Plateaus are the sharper, so they replace the levels that they touch."""
    sharp = [Level(value * (1 - SAME_SHARE), value * (1 + SAME_SHARE)) for value in values]
    rough = [
        each
        for each in levels
        if not any(
            each.low < at * (1 + SCATTER_SHARE) and at * (1 - SCATTER_SHARE) < each.high
            for at in values
        )
    ]
    return sorted([*sharp, *rough], key=lambda level: level.low)


def _most_export(surveys: list[tuple[Survey, Floats]], ceiling: float) -> Floats:
    """By exchange slot, at prices up to the ceiling."""
    offered = [np.where(asked.prices <= ceiling, -rows, -np.inf) for asked, rows in surveys]
    return np.asarray(np.concatenate(offered).max(axis=0))


def _levels(brackets: Floats) -> list[Level]:
    """The prices that explain most brackets, each narrowed by those that agree with it."""
    brackets = brackets[(brackets[:, 0] > 0) & (brackets[:, 1] > brackets[:, 0])]
    brackets = brackets[np.argsort(brackets[:, 1] / brackets[:, 0], kind="stable")]
    found: list[tuple[int, Level]] = []
    while len(brackets):
        low, high = brackets[0]
        overlaps = (brackets[:, 0] < high) & (brackets[:, 1] > low)
        for other_low, other_high in brackets[overlaps]:
            if other_low < high and other_high > low:
                low, high = max(low, other_low), min(high, other_high)
        found.append((int(overlaps.sum()), Level(float(low), float(high))))
        brackets = brackets[~overlaps]
    found.sort(key=lambda each: -each[0])
    best = [level for count, level in found[:MOST_LEVELS] if count >= LEAST_BRACKETS]
    return sorted(best, key=lambda level: level.low)
