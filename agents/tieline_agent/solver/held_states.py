"""What it costs the day without an outage that a unit's planned states must also suit outages.

That day is solved again with no outage and the agreed exchanges: once with every planned state as
it is, and then once for each unit with its own states open.
"""

import time
from dataclasses import replace

import numpy as np

from tieline_agent.devices.generator.keys import Generator
from tieline_agent.devices.schedule import Signal
from tieline_agent.devices.storage.keys import Storage
from tieline_agent.site.advice import Advice
from tieline_agent.site.deal import Deal
from tieline_agent.site.microgrid import Microgrid
from tieline_agent.site.share import within
from tieline_agent.site.surroundings import setting_of
from tieline_agent.solver import highs, tuning
from tieline_agent.solver.compiled import CompiledSite
from tieline_agent.solver.one_way import run_one_way
from tieline_protocol.arrays import Flags, Floats
from tieline_protocol.cluster.cluster_file import Cluster
from tieline_protocol.cluster.timeline import Timeline
from tieline_protocol.documents.units import show_hours

# The search for a schedule may stop this close to the best, so less need not be an outage's doing.
NOTICEABLE_SHARE = 2e-4
# Only a very large site takes this long. The units that are left then get no advice.
MOST_SECONDS = 5.0
_OPTIONS = {**highs.TUNED_OPTIONS, "mip_max_nodes": tuning.NEAR_NODES, "mip_rel_gap": 1e-6}


def held_for_outages(site: Microgrid, cluster: Cluster, deal: Deal) -> list[Advice]:
    """The dearest first."""
    timeline = Timeline.of(cluster)
    units: list[Generator | Storage] = [
        *(unit for unit in site.generators if _is_held(unit, timeline)),
        *(store for store in site.storage if store.is_planned),
    ]
    if not units or len(timeline.scenarios) == 1:
        return []
    day = _DayWithoutOutage(site, cluster, deal)
    if (as_planned := day.cheapest([])) is None:
        return []
    least = NOTICEABLE_SHARE * max(abs(day.cost_of(as_planned)), abs(deal.schedule.expected_cost))
    found = []
    for unit in units:
        signals = _signals(unit)
        if (freed := day.cheapest(signals)) is None:
            continue
        if (cost := day.cost_of(as_planned) - day.cost_of(freed)) > max(least, day.rounding):
            amount = f"{cost:,.2f}" if cost >= 0.1 else f"{cost:.2g}"
            planned, wanted = deal.schedule.states[signals[0]], day.states(signals[0], freed)
            if advice := _advice(unit, planned, wanted, f"{amount} {cluster.currency}", timeline):
                found.append((cost, advice))
    return [advice for _, advice in sorted(found, reverse=True)]


class _DayWithoutOutage:
    def __init__(self, site: Microgrid, cluster: Cluster, deal: Deal) -> None:
        self._ends = time.monotonic() + MOST_SECONDS
        setting = setting_of(site, cluster.model_copy(update={"islanding": None}))
        if deal.allowance:
            site = within(site, deal.allowance.limits[:, : setting.timeline.steps])
        self._site = CompiledSite.of(site, replace(setting, feeder=None))
        self.cost_of, self.rounding = self._site.cost_of, self._site.cost_unit * 1e-6
        program, layout = self._site.program, self._site.layout
        self._lower, self._upper = program.lower.copy(), program.upper.copy()
        imports = deal.imports.sum(axis=0)[: len(layout.net_import)]  # the plan's slots come first
        self._lower[layout.net_import] = imports - tuning.CLOSING_SLACK_MW
        self._upper[layout.net_import] = imports + tuning.CLOSING_SLACK_MW
        for signal, columns in layout.dispatch.items():
            if signal.quantity == "unserved":  # no saving may come from serving less
                unserved = deal.schedule.dispatch[signal][: len(columns)]
                self._upper[columns] = np.clip(unserved, 0.0, self._upper[columns])
        self._planned = deal.schedule.states

    def cheapest(self, open_states: list[Signal]) -> Floats | None:
        if (seconds := self._ends - time.monotonic()) <= 0:
            return None
        lower, upper = self._lower.copy(), self._upper.copy()
        for signal, columns in self._site.layout.by_period.items():
            if signal not in open_states:
                lower[columns] = upper[columns] = self._planned[signal]
        program = replace(self._site.program, lower=lower, upper=upper)
        solver = highs.load(program, {**_OPTIONS, "time_limit": seconds}, integer=True)
        integers = np.flatnonzero(program.is_integer)
        return run_one_way(solver, program.one_way, integers, thorough=True)

    def states(self, signal: Signal, solution: Floats) -> Flags:
        return solution[self._site.layout.by_period[signal]] > 0.5


def _is_held(unit: Generator, timeline: Timeline) -> bool:
    if unit.start_time is None:
        return not unit.is_free_to_run
    return unit.start_steps(timeline) > 0 and not unit.outage_only


def _signals(unit: Generator | Storage) -> list[Signal]:
    if isinstance(unit, Generator):
        return [Signal("generator", unit.name, "on")]
    return [Signal("storage", unit.name, mode) for mode in ("charging", "discharging")]


def _advice(
    unit: Generator | Storage, planned: Flags, wanted: Flags, cost: str, timeline: Timeline
) -> Advice | None:
    title, price = unit.title[0].upper() + unit.title[1:], f"costs {cost} on a day without one"
    if isinstance(unit, Storage):
        keys = [
            key for key in ("min", "min_charge_time", "min_discharge_time") if getattr(unit, key)
        ]
        message = (
            f"{title} holds its modes only in case of an outage, which {price}. If it can turn "
            f"round at once, remove {' and '.join(f'`{key}`' for key in keys)}."
        )
        return Advice(keys[0], message, f"{unit.title} ({cost}, `{keys[0]}`)")
    idle, off = (
        float(each.sum()) * timeline.period_hours for each in (planned & ~wanted, wanted & ~planned)
    )
    kept = [f"idles for {show_hours(idle)}"] * bool(idle)
    if unit.start_time is None:
        kept += [f"stays off for {show_hours(off)}"] * bool(off)
        fix = "If it can start and trip by itself, give it a `start_time`."
    else:
        fix = "If it can start sooner, shorten its `start_time`: up to 1 min counts as at once."
    message = f"{title} {' and '.join(kept)} only in case of an outage, which {price}. {fix}"
    return Advice("start_time", message, f"{unit.title} ({cost}, `start_time`)") if kept else None
