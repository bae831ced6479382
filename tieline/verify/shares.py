"""A bus's shared limits, and the part of them that a member may use alone."""

import numpy as np

from tieline.verify.scarcity import import_limit
from tieline_agent.site.microgrid import Microgrid
from tieline_protocol.arrays import Floats
from tieline_protocol.cluster.buses import Bus
from tieline_protocol.cluster.timeline import Timeline


def by_step(values: tuple[float, ...] | None, timeline: Timeline) -> Floats:
    """Spread over the horizon proper, and repeated in the look-ahead. None is no limit."""
    steps = np.arange(timeline.steps) % timeline.kept_steps
    known = np.array(values or [np.inf])
    spread: Floats = known[steps * len(known) // timeline.kept_steps]
    return spread


def shared_limits(bus: Bus, timeline: Timeline) -> tuple[Floats, Floats]:
    """The least and the most that the members' utility imports may sum to, by step."""
    out, into = (
        np.maximum(by_step(limit, timeline) - bus.margin, 0.0)
        for limit in (bus.export_limit, bus.import_limit)
    )
    return -out, into


def fraction(bus: Bus, member: str) -> float:
    weights = bus.shares or dict.fromkeys(bus.members, 1.0)
    return weights[member] / sum(weights.values())


def own_share(bus: Bus, member: str, timeline: Timeline) -> tuple[Floats, Floats]:
    """The least and the most utility import of a member with no agreement, by step."""
    least, most = (
        limit if np.isinf(limit).all() else limit * fraction(bus, member)
        for limit in shared_limits(bus, timeline)
    )
    return least, most


def as_if_alone(site: Microgrid, bus: Bus | None, timeline: Timeline) -> Microgrid:
    """The site with no more import than its share, by which shedding and top-ups are judged."""
    if bus is None or site.grid is None:
        return site
    most = np.minimum(import_limit(site), own_share(bus, site.name, timeline)[1])
    return site.model_copy(update={"grid": site.grid.model_copy(update={"import_limit": most})})
