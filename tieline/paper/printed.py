"""What Albaker, Majzoobi, Zhao, Zhang and Khodaei (2018) print. These are never our results."""

from typing import NamedTuple


class Case(NamedTuple):
    """A row of Table 9, in dollars and MWh."""

    cost_a: float
    cost_b: float
    shed_a: float
    shed_b: float


TABLE_9 = {
    1: Case(8903.04, 21570.62, 0.0, 24.27),
    2: Case(6743.80, 23543.93, 0.0, 7.07),
    3: Case(15642.58, 21484.12, 19.92, 24.27),
    4: Case(8894.68, 10663.02, 0.0, 0.0),
    5: Case(6740.15, 23533.92, 0.0, 7.03),
}

# Tables 6 to 8, by case: MW from A to B in each hour, counted from 1, that is not zero.
EXCHANGES = {
    2: {2: 0.4, 5: 1.16, 8: 0.28, 13: 0.66, 14: 1.82, 15: 3.4, 16: 3.1}
    | {17: 2.42, 18: 2.18, 19: 2.02, 20: 1.6, 23: 0.89},
    3: {8: 0.28, 21: -0.19},
    4: {2: 0.59, 5: 0.835, 6: 1.308, 15: 1.051},
}
LINE_CAPACITY_MW = 4

# The hours whose inputs our copy of the paper does not give. configs/README.md has the sources.
INPUT_MARKS = {
    **dict.fromkeys((9, 10, 11, 12, 16, 17, 18), "fitted"),
    **dict.fromkeys((13, 14, 15, 19, 20, 21), "derived"),
    **dict.fromkeys((22, 23, 24), "assumed"),
}
