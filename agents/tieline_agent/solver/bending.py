"""A site's model in which every rule and limit that its owner can change may bend, at a price."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np
from pyomo.core import ConcreteModel

from tieline_agent.devices.parts import Relaxable
from tieline_agent.devices.setting import Setting
from tieline_agent.site.balance import add_site, block_name, rules_of
from tieline_agent.site.microgrid import Microgrid
from tieline_agent.solver import highs
from tieline_agent.solver.one_way import run_one_way
from tieline_agent.solver.program import Compiler, collector_paused
from tieline_protocol.arrays import Floats
from tieline_protocol.cluster.timeline import Slot

# A limit gives way before a device does, and a device in an outage before it does in the plan.
LIMIT_PRICE, OUTAGE_PRICE, PLAN_PRICE_PER_SCENARIO = 1e-3, 1e3, 1e4
# Making a device take more than it should is rarely the way out.
EXCESS_FACTOR = 4.0
# With more binaries than this, a conflict that shows without them is not searched any further.
MOST_BINARIES = 1500
# Tolerances well under the planner's, so that what it refuses shows in a site of a few watts.
_OPTIONS = {
    "time_limit": 60.0,
    "mip_rel_gap": 0.01,
    "mip_abs_gap": 1e-9,
    "mip_feasibility_tolerance": 1e-8,
    "primal_feasibility_tolerance": 1e-8,
}
NOTICEABLE = 5e-8

GRID = ("grid",)
_GRID_LIMITS = {
    1.0: Relaxable("import_limit", "", "", is_limit=True),
    -1.0: Relaxable("export_limit", "", "", is_limit=True),
}


class Rule(NamedTuple):
    at: tuple[str | int, ...]
    """The keys that lead to its device."""
    name: str
    words: Relaxable


@dataclass(frozen=True)
class Bend:
    """How far one rule gives way, in its own unit."""

    slot: Slot
    """Where it gives most, or the first such place."""
    steps: range
    """From the first step in which it gives way to the last."""
    most: float
    total: float
    with_load_served: float
    """`most`, if no fixed load were shed where it gives way."""


Bends: TypeAlias = dict[Rule, Bend]


class _Slack(NamedTuple):
    rule: Rule
    row: int
    sign: float
    slot: Slot
    price: float


class BendingSite:
    """The site with no exchange."""

    def __init__(self, site: Microgrid, setting: Setting) -> None:
        with collector_paused():
            model = ConcreteModel()
            parts = add_site(model, site, setting)
            model.net_import.fix(0.0)
            compiler = Compiler(model)
            self._program = compiler.compile(0 * model.expected_cost, parts)
            self._slacks = list(_slacks(compiler, site, setting))
        self._shed = np.array(
            [
                compiler.columns_of(power)
                for signal, power in parts.dispatch.items()
                if signal.kind == "load"
            ]
        )
        self._slots = setting.timeline.slots
        self._members: dict[Rule, list[int]] = {}
        for index, slack in enumerate(self._slacks):
            self._members.setdefault(slack.rule, []).append(index)
        self.limits = [rule for rule in self._members if rule.words.is_limit]
        binaries = int(self._program.is_integer.sum())
        self._is_whole = binaries <= MOST_BINARIES or not self._solve(self.limits, whole=False)

    def least(self, open_limits: Collection[Rule]) -> Bends | None:
        """The least that must bend if only these limits may. None if no bending is enough."""
        return self._solve(open_limits, whole=self._is_whole)

    def _solve(self, open_limits: Collection[Rule], *, whole: bool) -> Bends | None:
        program, count = self._program, len(self._slacks)
        solver, first = highs.load(program, _OPTIONS, integer=whole), len(program.cost)
        slacks, zeros = self._slacks, np.zeros(count)
        is_open = [each.rule in open_limits or not each.rule.words.is_limit for each in slacks]
        prices, most = [each.price for each in slacks], np.where(is_open, np.inf, 0.0)
        rows, signs = [each.row for each in slacks], [each.sign for each in slacks]
        solver.addCols(count, prices, zeros, most, count, np.arange(count), rows, signs)
        for rule in open_limits:  # a limit is raised by its largest bend, so that is kept low
            highest = solver.getNumCol()
            solver.addCol(1.0, 0.0, np.inf, 0, [], [])
            for index in self._members[rule]:
                solver.addRow(0.0, np.inf, 2, [highest, first + index], [1.0, -1.0])
        integers = np.flatnonzero(program.is_integer & whole)
        if (values := run_one_way(solver, program.one_way, integers, thorough=True)) is None:
            return None
        shed = dict(zip(self._slots, values[self._shed].sum(axis=0).tolist(), strict=True))
        found = {rule: self._bend(rule, values[first:], shed) for rule in self._members}
        return {rule: bend for rule, bend in found.items() if bend}

    def _bend(self, rule: Rule, values: Floats, shed: dict[Slot, float]) -> Bend | None:
        members = self._members[rule]
        amounts = values[members]
        if (most := float(amounts.max())) <= NOTICEABLE:
            return None
        slots = [self._slacks[index].slot for index in members]
        bent = {
            slot: by for slot, by in zip(slots, amounts.tolist(), strict=True) if by > NOTICEABLE
        }
        served = max(by + shed.get(slot, 0.0) for slot, by in bent.items())
        first, steps = int((amounts >= most * (1 - 1e-4)).argmax()), [step for _, step in bent]
        span = range(min(steps), max(steps) + 1)
        return Bend(slots[first], span, most, float(amounts.sum()), served)


def _slacks(compiler: Compiler, site: Microgrid, setting: Setting) -> Iterator[_Slack]:
    timeline = setting.timeline
    tables = {
        block_name(at): (at, getattr(rules_of(device), "RELAXABLE", {}))
        for at, device in site.devices.items()
    }
    for place, row in enumerate(compiler.rows()):
        component = row.parent_component()
        name, slot = str(component.local_name), row.index()
        if name == "power_balance" and site.grid and not timeline.is_islanded(*slot):
            for sign, limit in _GRID_LIMITS.items():
                yield _Slack(Rule(GRID, limit.key, limit), place, sign, slot, LIMIT_PRICE)
        at, table = tables.get(component.name.partition(".")[0], ((), {}))
        if (words := table.get(name)) is None:
            continue
        if slot[0] and words.in_outage and getattr(site.devices[at], words.in_outage.key) is None:
            words = words.in_outage
        price = OUTAGE_PRICE if slot[0] else PLAN_PRICE_PER_SCENARIO * len(timeline.scenarios)
        rule, price = Rule(at, name, words), LIMIT_PRICE if words.is_limit else price
        if row.has_lb():
            yield _Slack(rule, place, 1.0, slot[:2], price)
        if row.has_ub():
            yield _Slack(rule, place, -1.0, slot[:2], price * EXCESS_FACTOR ** row.has_lb())
