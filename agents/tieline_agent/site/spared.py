"""The part of a site's saving that is no money, but the value of load that it would shed alone."""

from typing import NamedTuple

import numpy as np

from tieline_agent.devices.fields import first_given
from tieline_agent.site.deal import Deal
from tieline_agent.site.microgrid import Microgrid
from tieline_protocol.cluster.timeline import Timeline

# Less than these is rounding.
_LEAST_MWH, _LEAST_MONEY = 1e-6, 0.005


class Spared(NamedTuple):
    value: float = 0.0
    """Expected, with the outages."""
    mwh: float = 0.0
    """On the day with no outage."""


def spared(site: Microgrid, deal: Deal, timeline: Timeline) -> Spared:
    """It is nil unless the site sheds more alone even with no outage."""
    if deal.alone is None:
        return Spared()
    values = {("load", each.name): each.value_of_lost_load for each in site.demands}
    for kind, devices in (
        ("adjustable_load", site.adjustable_loads),
        ("buffered_load", site.buffered_loads),
        ("vehicle", site.vehicles),
    ):
        values |= {
            (kind, each.name): first_given(each.unmet_cost, site.value_of_lost_load)
            for each in devices
        }
    more = {
        signal: power - deal.schedule.dispatch[signal]
        for signal, power in deal.alone.dispatch.items()
        if signal.quantity == "unserved"
    }
    value = sum(values[at[:2]] * float(power @ timeline.slot_hours) for at, power in more.items())
    mwh = float(np.sum(list(more.values()), axis=0)[: timeline.steps].sum()) * timeline.step_hours
    return Spared(value, mwh) if mwh > _LEAST_MWH and value >= _LEAST_MONEY else Spared()
