"""A microgrid's result folder. docs/results.md describes each file."""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from tieline_agent.devices.schedule import Schedule, Signal
from tieline_agent.results.context import context
from tieline_agent.results.endurance import Endurance, endurance, top_tiers
from tieline_agent.results.statement import statement
from tieline_agent.site.carry import Origin, end_state
from tieline_agent.site.deal import Deal
from tieline_agent.site.microgrid import Microgrid
from tieline_agent.site.spared import spared
from tieline_protocol.arrays import Floats
from tieline_protocol.cluster.cluster_file import Cluster
from tieline_protocol.cluster.timeline import Timeline
from tieline_protocol.storage.files import SIGNATURES_FILE, SUMMARY_FILE, write_csv, write_json
from tieline_protocol.storage.scenario_table import horizon_facts, stamps, write_scenarios

_DISPATCH_COLUMNS = ("time", "kind", "device", "quantity", "power_mw", "energy_mwh")
_ALLOWANCE_COLUMNS = ("scenario", "time", "least_import_mw", "most_import_mw", "price_per_mwh")


def write_results(
    folder: Path,
    site: Microgrid,
    cluster: Cluster,
    deal: Deal,
    status: str,
    origin: Origin,
    proof: dict[str, Any] | None = None,
) -> None:
    """The summary comes last, so a folder that has one is whole. `proof` has any signatures."""
    timeline = Timeline.of(cluster).seen_by(site.name)
    neighbours = cluster.links_of(site.name)
    (folder / SUMMARY_FILE).unlink(missing_ok=True)
    _write_tables(folder, site, timeline, deal, neighbours)
    _write_endurance(folder, site, timeline, deal, is_agreed=status in ("agreed", "degraded"))
    if proof:
        write_json(folder / SIGNATURES_FILE, proof)
    on = origin.day.on
    summary = {
        "name": site.name,
        "study": cluster.name,
        "status": status,
        "signed": proof is not None and not proof["unsigned"],
        "rules": deal.schedule.rules,
        "advice": [{"key": each.key, "message": each.message} for each in deal.advice],
        "no_exchange": deal.no_exchange,
        "currency": cluster.currency,
        "horizon": horizon_facts(timeline),
        "day": {"date": on and on.isoformat(), "look_ahead_hours": origin.day.look_ahead},
        **_figures(deal, timeline),
        "lost_load_saving": spared(site, deal, timeline).value,
        "statement": statement(deal, site.name, cluster, timeline),
        **context(site, cluster, timeline),
        "endurance": {"top_tiers": [each.name for each in top_tiers(site)]},
        "start_state": origin.start and origin.start.model_dump(mode="json"),
        "end_state": end_state(site, deal.schedule, timeline).model_dump(mode="json"),
    }
    write_json(folder / SUMMARY_FILE, summary)


def _figures(deal: Deal, timeline: Timeline) -> dict[str, Any]:
    """The look-ahead is the next horizon's to pay for, so its cost is taken off both plans."""
    schedule, alone, later = deal.schedule, deal.alone, deal.schedule.look_ahead_cost
    unserved = _unserved(schedule)
    is_outage = np.array([timeline.is_outage(*slot) for slot in timeline.slots])
    outside = _by_scenario(unserved * ~is_outage, timeline)
    return {
        "expected_cost": schedule.expected_cost - later,
        "grid_connected_cost": schedule.grid_connected_cost - later,
        "curtailed_mwh": float(_by_scenario(unserved, timeline)[1:].sum()),
        "expected_unserved_mwh": float(unserved @ timeline.slot_hours),
        "unserved_outside_outage_mwh": float(outside.max()),
        "payment": deal.payment,
        "cost_alone": alone and alone.expected_cost - later,
        "curtailed_alone_mwh": alone and float(_by_scenario(_unserved(alone), timeline)[1:].sum()),
        "look_ahead_cost": later,
    }


def _unserved(schedule: Schedule) -> Floats:
    shed = [power for signal, power in schedule.dispatch.items() if signal.quantity == "unserved"]
    return np.asarray(np.maximum(np.sum(shed, axis=0).round(12), 0.0))


def _by_scenario(power: Floats, timeline: Timeline) -> Floats:
    """MWh in each scenario, with the steps in which it follows scenario 0."""
    scenarios, steps = np.array(timeline.slots).T
    extra = np.bincount(scenarios, power - power[steps])
    energy: Floats = (extra + power[: timeline.steps].sum()) * timeline.step_hours
    return energy


def _write_tables(
    folder: Path, site: Microgrid, timeline: Timeline, deal: Deal, neighbours: list[str]
) -> None:
    times, schedule = stamps(timeline), deal.schedule
    steps = [step for _, step in timeline.slots]
    given = {Signal("load", each.name, "demand"): each.power[steps] for each in site.demands}
    given |= {Signal("renewable", r.name, "available"): r.power[steps] for r in site.renewables}
    series = {signal: values.tolist() for signal, values in (given | schedule.dispatch).items()}

    def rows(places: Iterable[int]) -> Iterator[list[object]]:
        for place in places:
            scenario, step = timeline.slots[place]
            for signal, values in series.items():
                amounts = (
                    ("", values[place]) if signal.quantity == "energy" else (values[place], "")
                )
                yield [scenario, times[step], *signal, *amounts]

    normal = (row[1:] for row in rows(range(timeline.steps)))
    write_csv(folder / "schedule.csv", _DISPATCH_COLUMNS, normal)
    outages = rows(range(timeline.steps, len(steps)))
    write_csv(folder / "dispatch.csv", ("scenario", *_DISPATCH_COLUMNS), outages)
    states = (
        [times[timeline.steps_of(period).start], *signal, int(is_on[period])]
        for period in range(timeline.periods)
        for signal, is_on in schedule.states.items()
    )
    write_csv(folder / "commitments.csv", ("time", "kind", "device", "state", "is_on"), states)
    if schedule.slot_states:
        own = (
            [scenario, times[step], *signal, int(is_on[place])]
            for place, (scenario, step) in enumerate(timeline.slots)
            for signal, is_on in schedule.slot_states.items()
            if scenario
        )
        header = ("scenario", "time", "kind", "device", "state", "is_on")
        write_csv(folder / "outage_commitments.csv", header, own)
    exchanges = (
        [scenario, times[step], name, deal.imports.item(line, at), deal.prices.item(line, at)]
        for at, (scenario, step) in enumerate(timeline.exchange_slots)
        for line, name in enumerate(neighbours)
    )
    columns = ("scenario", "time", "neighbour", "import_mw", "price_per_mwh")
    write_csv(folder / "exchanges.csv", columns, exchanges)
    if allowance := deal.allowance:
        cells = np.where(np.isinf(allowance.limits), "", allowance.limits.astype(object)).T.tolist()
        allowed = (
            [scenario, times[step], *cells[at], allowance.prices.item(at)]
            for at, (scenario, step) in enumerate(timeline.slots)
        )
        write_csv(folder / "allowance.csv", _ALLOWANCE_COLUMNS, allowed)
    write_scenarios(folder, timeline)


def _write_endurance(
    folder: Path, site: Microgrid, timeline: Timeline, deal: Deal, *, is_agreed: bool
) -> None:
    rows = (
        [timeline.time_of(start).isoformat(), *(int(c) if type(c) is bool else c for c in cells)]
        for start, *cells in endurance(site, deal, timeline, is_agreed=is_agreed)
    )
    write_csv(folder / "endurance.csv", ("time", *Endurance._fields[1:]), rows)
