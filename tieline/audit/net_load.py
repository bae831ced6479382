"""Look for the net load, and for a store's power and size, in the imports that a site sent.

Between its export and import prices a site takes just its net load. Where the prices differ by
the hour, what it takes beyond that is its store at work.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from tieline.audit.lost_load import Exchanges
from tieline.audit.tallies import other_imports
from tieline_agent.site.microgrid import Microgrid
from tieline_protocol.arrays import Floats
from tieline_protocol.cluster.feeder import Feeder
from tieline_protocol.cluster.timeline import Timeline
from tieline_protocol.messages.bargaining import (
    TOLERANCE_MW,
    Offer,
    Quantities,
    SmoothOffer,
    Survey,
)

# A thousandth of a meter's last digit, so that hardly any answer comes this close by chance.
EXACT_MW = 1e-9
# A store gives back at least this share of what it takes, and no more than the inverse.
LEAST_ROUND_TRIP = 0.7
# A departure from the load past this share of the largest import is put down to the utility link.
LINK_SHARE = 0.5


@dataclass(frozen=True)
class Sent:
    """Net imports by answer and exchange slot. One at a limit of its request is NaN."""

    ladders: Floats
    """Those at the flat prices of surveys."""
    every: Floats
    reach: float
    """The largest, with those at a limit."""
    metered: Floats
    """On a bus with a limit, from the utility and the bus together, by answer and slot."""


def sent_imports(exchanges: Exchanges, slots: int, feeder: Feeder | None = None) -> Sent:
    ladders, every = [np.zeros((0, slots))], [np.zeros((0, slots))]
    reach = 0.0
    for request, reply in exchanges:
        if not isinstance(reply, Quantities):
            continue
        if isinstance(request, Offer):
            rows = reply.imports.sum(axis=0, keepdims=True)
            least, most = np.sum([each.edges[[0, -1]] for each in request.tariffs], axis=0)
        elif isinstance(request, Survey | SmoothOffer):
            rows, (least, most) = reply.imports, request.limits
        else:
            continue
        reach = max(reach, float(np.abs(rows).max(initial=0)))
        is_chosen = (least + TOLERANCE_MW < rows) & (rows < most - TOLERANCE_MW)
        every.append(np.where(is_chosen, rows, np.nan))
        if isinstance(request, Survey):
            ladders.append(every[-1])
    metered = [np.zeros((0, len(feeder.places[feeder.metered]) if feeder else 0))]
    for rows, is_metered in other_imports(exchanges, feeder):
        (metered if is_metered else every).append(rows)
    return Sent(np.concatenate(ladders), np.concatenate(every), reach, np.concatenate(metered))


def net_load_figures(sent: Sent, site: Microgrid, timeline: Timeline) -> dict[str, Any]:
    """The count compares with the truth. The estimate uses only what was sent."""
    steps = np.array([step for _, step in timeline.exchange_slots], dtype=int)
    net = site.load - sum(each.power for each in site.renewables)
    at_meter = np.array([step for _, step in timeline.slots[: sent.metered.shape[1]]], dtype=int)
    exact = {
        step
        for rows, at in ((sent.every, steps), (sent.metered, at_meter))
        for step in at[(np.abs(rows - net[at]) <= EXACT_MW).any(axis=0)].tolist()
    }
    guess = _guessed_load(sent)
    is_seen = np.isfinite(guess)
    errors = np.abs(guess - net[steps])[is_seen]
    return {
        "steps": timeline.steps,
        "steps_seen_exactly": len(exact),
        "peak_mw": {
            "true": float(net.max()),
            "coordinator": float(guess[is_seen].max()) if is_seen.any() else None,
        },
        "coordinator_mean_error_mw": float(errors.mean()) if is_seen.any() else None,
    }


def store_figures(sent: Sent, site: Microgrid, timeline: Timeline) -> dict[str, Any] | None:
    """An onlooker sees a site's stores as one."""
    if not site.storage:
        return None
    powers = np.array([(each.most_charge, each.most_discharge) for each in site.storage])
    power, size = _guessed_store(sent, timeline)
    usable = sum(each.capacity - each.floor for each in site.storage)
    return {
        "power_mw": {"true": float(powers.sum(axis=0).max()), "coordinator": power},
        "size_mwh": {"true": usable, "coordinator": size},
        "power_seen_exactly": any(
            _differ_by(rows, each)
            for rows in (sent.every, sent.metered)
            for each in {*powers.flat, *powers.sum(axis=0)}
            if each
        ),
    }


def _guessed_load(sent: Sent) -> Floats:
    """The first rung of a ladder at which most answers are the site's own choice."""
    if not len(sent.ladders):
        return np.full(sent.ladders.shape[1], np.nan)
    return np.asarray(sent.ladders[np.isfinite(sent.ladders).sum(axis=1).argmax()])


def _guessed_store(sent: Sent, timeline: Timeline) -> tuple[float | None, float | None]:
    """Its power and size, from the ladders' departures from the load on a day with no outage."""
    is_normal = np.array([scenario == 0 for scenario, _ in timeline.exchange_slots], dtype=bool)
    use = (sent.ladders - _guessed_load(sent))[:, is_normal]
    # An answer that evens out over the day is all the store's doing. NaN compares as false.
    less, more = np.sort([np.maximum(sign * use, 0).sum(axis=1) for sign in (1, -1)], axis=0)
    sizes = np.abs(use[(less > TOLERANCE_MW) & (less >= LEAST_ROUND_TRIP * more)])
    if not sizes.size:
        # Else a small departure may be: the utility link's are about as large as the lines allow.
        sizes = np.abs(use)[np.abs(use) < LINK_SHARE * sent.reach]
    if (power := float(sizes.max(initial=0))) <= TOLERANCE_MW:
        return None, None
    energy = 0.0
    for row in use:
        is_hidden = ~(np.abs(row) <= power)
        for run in np.split(np.where(is_hidden, 0.0, row), np.flatnonzero(is_hidden)):
            energy = max(energy, float(np.ptp(np.cumsum([0.0, *run]))))
    return power, energy * timeline.step_hours


def _differ_by(rows: Floats, power: float) -> bool:
    """Whether two answers for one slot are just so far apart."""
    for column in rows.T:
        values = np.unique(column[np.isfinite(column)])
        first, last = np.searchsorted(values, np.add.outer([-EXACT_MW, EXACT_MW], values + power))
        if (first < last).any():
            return True
    return False
