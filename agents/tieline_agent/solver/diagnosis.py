"""Why a microgrid has no schedule: the device, rule and hour that would have to give.

It solves the model again with every rule that an owner can change allowed to bend, at a price.
"""

from pathlib import Path
from typing import Any

import numpy as np
from pyomo.core import ConcreteModel

from tieline_agent.contradictions import show_energy, show_power
from tieline_agent.model.site import add_site
from tieline_agent.site.microgrid import FILE_NAME, Microgrid
from tieline_agent.solver import highs
from tieline_agent.solver.program import Compiler
from tieline_protocol.cluster.timeline import Slot, Timeline
from tieline_protocol.documents.document import read_document
from tieline_protocol.errors import Problem

SECONDS = 60.0
MOST_PROBLEMS = 8

# For each rule that may bend: its key, what goes wrong, and the way out.
_RULES = {
    "power_at_least_min": (
        "min",
        "has to be on, but its `min` is {power} more than can be used or supplied",
        "Lower `min`, shorten the minimum time, or give the site more load, storage or supply.",
    ),
    "ramp_down": ("ramp", "cannot come down fast enough, by {power}", "Raise `ramp`."),
    "ramp_up": ("ramp", "cannot come up fast enough, by {power}", "Raise `ramp`."),
    "energy_is_delivered": (
        "energy",
        "cannot take its `energy`, by {step_energy}, in the window that opens",
        "Widen `window`, change `energy`, `min` or `min_run`, or give it an `unmet_cost`.",
    ),
    "final_energy_is_reached": (
        "final_energy",
        "falls {energy} short of its `final_energy`",
        "Lower `final_energy`, or give the site more supply.",
    ),
    "reserve_is_kept": ("reserve", "falls {energy} short of its `reserve`", "Lower `reserve`."),
}
_TITLES = {"generators": "generator", "storage": "store", "adjustable_loads": "adjustable load"}


def diagnose(folder: Path, site: Microgrid, timeline: Timeline) -> list[Problem]:
    """What keeps the site from running with no exchange; nothing if it can."""
    model = ConcreteModel()
    add_site(model, site, timeline)
    model.net_import.fix(0.0)
    compiler = Compiler(model)
    program = compiler.compile(0 * model.expected_cost)
    solver = highs.load(program, {"time_limit": SECONDS, "mip_rel_gap": 0.1}, integer=True)
    bendable = [
        (place, row) for place, row in enumerate(compiler.rows()) if _rule_of(row) in _RULES
    ]
    rows = np.repeat([place for place, _ in bendable], 2)
    count, zeros = len(rows), np.zeros(len(rows))
    signs = np.tile([1.0, -1.0], len(bendable))
    solver.addCols(count, zeros + 1, zeros, zeros + np.inf, count, np.arange(count), rows, signs)
    solver.run()
    document = read_document(folder / FILE_NAME)
    if (solution := highs.solution_of(solver)) is None:
        cause = "no schedule meets the generators' `must_run`, `unavailable` and minimum times."
        return [Problem(document.place(["generators"]), cause, "Widen the gaps between windows.")]
    bends = solution[len(program.cost) :].reshape(-1, 2).sum(axis=1)
    problems: dict[tuple[str, int, str], Problem] = {}
    for index in np.argsort(-bends, kind="stable"):
        row, bend = bendable[index][1], float(f"{bends[index]:.4g}")
        if bend > 1e-6:
            key, _, place = row.name.partition(".")[0].rpartition("_")
            field, trouble, fix = _RULES[_rule_of(row)]
            trouble = trouble.format(
                power=show_power(bend),
                energy=show_energy(bend),
                step_energy=show_energy(bend * timeline.step_hours),
            )
            device = f"{_TITLES[key]} {getattr(site, key)[int(place)].name}"
            cause = f"{device} {trouble} {_when(row.index(), timeline)} (rule {_rule_of(row)})."
            problem = Problem(document.place([key, int(place), field]), cause, fix)
            problems.setdefault((key, int(place), field), problem)
    return list(problems.values())[:MOST_PROBLEMS]


def _rule_of(row: Any) -> str:
    return str(row.parent_component().local_name)


def _when(slot: Slot, timeline: Timeline) -> str:
    scenario, step = slot
    moment = f"at {timeline.time_of(step):%H:%M} on {timeline.time_of(step):%Y-%m-%d}"
    if scenario == 0:
        return moment
    begins = timeline.time_of(timeline.scenarios[scenario].outage.start)
    return f"{moment}, if the utility fails at {begins:%H:%M}"
