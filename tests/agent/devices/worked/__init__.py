"""Tiny studies whose best schedule is worked out by arithmetic, in each one's `cost`.

Unless a case says otherwise: 1 MW of load, the utility at 50 USD/MWh, lost load at 1000.
"""

from tests.agent.devices.worked import (
    generators,
    loads,
    neighbours,
    self_starting,
    stores,
    utility,
    vehicles,
)

CASES = {
    name: case
    for kind in (generators, self_starting, stores, vehicles, loads, utility, neighbours)
    for name, case in kind.CASES.items()
}
