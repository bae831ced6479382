"""Why a microgrid has no schedule: the limit, device and hour that would have to give."""

import math
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from tieline_agent.devices.faults import rounded_up, show_energy, show_moment, show_power
from tieline_agent.site.microgrid import FILE_NAME, Microgrid
from tieline_agent.site.share import on_its_share
from tieline_agent.solver.bending import GRID, NOTICEABLE, Bend, BendingSite, Bends, Rule
from tieline_agent.solver.least_loss import solved_setting
from tieline_protocol.cluster.cluster_file import Cluster
from tieline_protocol.cluster.feeder import Feeder
from tieline_protocol.cluster.timeline import Slot, Timeline
from tieline_protocol.documents.document import read_document
from tieline_protocol.errors import Problem

MOST_PROBLEMS = 8
MOST_DEVICES_A_LIMIT = 3
# A model with more slots in its outages than this takes minutes, so a sample is tried first.
SAMPLE_SLOTS = 1000


def diagnose(folder: Path, site: Microgrid, cluster: Cluster) -> list[Problem]:
    """What keeps the site from running with no exchange; nothing if it can."""
    setting = solved_setting(site, cluster, with_outages=True)
    alone = on_its_share(site, cluster)
    for timeline in _samples(setting.timeline):
        model = BendingSite(alone, replace(setting, timeline=timeline, feeder=None))
        if problems := _problems(model, _Writer(folder, site, timeline, setting.feeder)):
            return problems
    return []


def _samples(timeline: Timeline) -> Iterator[Timeline]:
    """Ever more of the outages, and at last all. What rules out a few rules out the whole."""
    plan, *outages = timeline.scenarios
    stride = math.ceil((len(timeline.slots) - timeline.steps) / SAMPLE_SLOTS)
    while stride > 1:
        yield replace(timeline, scenarios=(plan, *outages[stride // 2 :: stride]))
        stride //= 4
    yield timeline


def _problems(model: BendingSite, writer: "_Writer") -> list[Problem]:
    if (bends := model.least(model.limits)) is None:
        return writer.clashing_states()
    limits = [rule for rule in bends if rule.words.is_limit]
    problems = []
    for limit in limits[:MOST_PROBLEMS]:
        # What gives way in its place is what this limit leaves short.
        others = model.least([each for each in limits if each != limit])
        if others is None or (short := _grown(bends, others)):
            problems.append(writer.limit(limit, bends[limit], {} if others is None else short))
    # What cannot hold in the plan breaks in outages too, through no fault of theirs.
    in_plan = {(rule.at, rule.name) for rule, bend in bends.items() if bend.slot[0] == 0}
    by_key = {
        (rule.at, rule.words.key): writer.device(rule, bend)
        for rule, bend in sorted(bends.items(), key=lambda each: each[1].most)
        if rule not in limits and not (bend.slot[0] and (rule.at, rule.name) in in_plan)
    }
    return [*problems, *by_key.values()][:MOST_PROBLEMS]


def _grown(before: Bends, after: Bends) -> Bends:
    """The rules that bend further, the plan's first, and devices' rather than other limits."""
    grown = [
        (rule, bend)
        for rule, bend in sorted(
            after.items(), key=lambda each: (each[1].slot[0] > 0, -each[1].most)
        )
        if rule not in before or bend.total > before[rule].total * (1 + 1e-6) + NOTICEABLE
    ]
    return dict([each for each in grown if not each[0].words.is_limit] or grown)


class _Writer:
    def __init__(
        self, folder: Path, site: Microgrid, timeline: Timeline, feeder: Feeder | None
    ) -> None:
        self._feeder = feeder
        self._document = read_document(folder / FILE_NAME)
        self._site, self._timeline = site, timeline

    def clashing_states(self) -> list[Problem]:
        if not any(unit.must_run or unit.initial_state for unit in self._site.generators):
            return []
        cause = "no schedule meets the generators' `must_run`, `unavailable` and minimum times."
        fix = "Widen the gaps between windows."
        return [Problem(self._document.place(["generators"]), cause, fix)]

    def device(self, rule: Rule, bend: Bend) -> Problem:
        if rule.at == GRID:
            return self._grid(rule.words.key, bend)
        device, words, most = self._site.devices[rule.at], rule.words, float(f"{bend.most:.4g}")
        trouble = words.trouble.format(
            power=show_power(most),
            energy=show_energy(most),
            step_energy=show_energy(most * self._timeline.step_hours),
        )
        enough = rounded_up((getattr(device, words.key) or 0) + bend.most) if words.is_limit else 0
        return Problem(
            self._document.place([*rule.at, words.key]),
            f"{device.title} {trouble} {self._when(bend.slot)} (rule {rule.name}).",
            words.fix.format(power=show_power(enough), energy=show_energy(enough)),
        )

    def limit(self, rule: Rule, bend: Bend, short: Bends) -> Problem:
        """With the devices that it leaves `short`, whose own keys are another way out."""
        own = self.device(rule, bend)
        by_device: dict[tuple[str | int, ...], Problem] = {}
        for other, by in short.items():
            by_device.setdefault(other.at, self.device(other, by))
        others = list(by_device.values())[:MOST_DEVICES_A_LIMIT]
        causes = [f"As it is, {each.cause}" for each in others[:1]]
        causes += [f"Also, {each.cause}" for each in others[1:]]
        fixes = [f"Or at {each.place}: {each.fix}" for each in others]
        return Problem(own.place, " ".join([own.cause, *causes]), "\n".join([own.fix, *fixes]))

    def _grid(self, way: str, bend: Bend) -> Problem:
        grid, is_import = self._site.grid, way == "import_limit"
        assert grid
        key, limits = grid.key_of(way), grid.most_import if is_import else grid.most_export
        limit, more = limits.item(bend.slot[1]), bend.with_load_served if is_import else bend.most
        if feeder := self._feeder:
            share = abs(feeder.limits_of([self._site.name]).item(int(is_import), bend.slot[1]))
            if share < limit:
                cause = (
                    f"this site's share of the {way.replace('_', ' ')} of the bus "
                    f"{feeder.bus.name} is {show_power(share)}, too little to run alone on "
                    f"{self._when(bend.slot)}."
                )
                needed = show_power(rounded_up(share + more))
                fix = f"Have its weight in the cluster file's `shares` raised, to give it {needed}."
                return Problem(self._document.place(["grid"]), cause, fix)
        cause = (
            f"the {way.replace('_', ' ')} of {show_power(limit)} (`{key}`) is too low "
            f"{self._when(bend.slot)}."
        )
        fix = f"Raise `{key}` to {show_power(rounded_up(limit + more))}."
        if np.ptp(limits):
            first, end = (show_moment(t, self._timeline) for t in (bend.steps[0], bend.steps.stop))
            fix = f"Raise `{key}` by {show_power(rounded_up(more))} from {first} until {end}."
        return Problem(self._document.place(["grid", key]), cause, fix)

    def _when(self, slot: Slot) -> str:
        (scenario, step), timeline = slot, self._timeline
        moment = f"at {show_moment(step, timeline)}"
        if scenario == 0:
            return moment
        begins = timeline.scenarios[scenario].outage.start
        return f"{moment}, if the utility fails at {timeline.time_of(begins):%H:%M}"
