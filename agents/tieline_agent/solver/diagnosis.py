"""Why a microgrid has no schedule: the device, rule and hour that would have to give.

It solves the model again with every rule that an owner can change allowed to bend, at a price.
"""

from pathlib import Path
from typing import Any

import numpy as np
from pyomo.core import ConcreteModel

from tieline_agent.devices.faults import show_energy, show_power
from tieline_agent.site.balance import add_site, block_name, rules_of
from tieline_agent.site.microgrid import FILE_NAME, Microgrid
from tieline_agent.site.surroundings import setting_of
from tieline_agent.solver import highs
from tieline_agent.solver.program import Compiler
from tieline_protocol.cluster.cluster_file import Cluster
from tieline_protocol.cluster.timeline import Slot, Timeline
from tieline_protocol.documents.document import read_document
from tieline_protocol.errors import Problem

SECONDS = 60.0
MOST_PROBLEMS = 8


def diagnose(folder: Path, site: Microgrid, cluster: Cluster) -> list[Problem]:
    """What keeps the site from running with no exchange; nothing if it can."""
    model = ConcreteModel()
    add_site(model, site, setting := setting_of(site, cluster))
    timeline = setting.timeline
    model.net_import.fix(0.0)
    compiler = Compiler(model)
    program = compiler.compile(0 * model.expected_cost)
    solver = highs.load(program, {"time_limit": SECONDS, "mip_rel_gap": 0.1}, integer=True)
    relaxable = {
        (block_name(at), name): (at, device, rule)
        for at, device in site.devices.items()
        for name, rule in getattr(rules_of(device), "RELAXABLE", {}).items()
    }
    bendable = [
        (place, row) for place, row in enumerate(compiler.rows()) if _owner(row) in relaxable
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
    problems: dict[tuple[str | int, ...], Problem] = {}
    for index in np.argsort(-bends, kind="stable"):
        row, bend = bendable[index][1], float(f"{bends[index]:.4g}")
        if bend > 1e-6:
            at, device, (field, trouble, fix) = relaxable[_owner(row)]
            trouble = trouble.format(
                power=show_power(bend),
                energy=show_energy(bend),
                step_energy=show_energy(bend * timeline.step_hours),
            )
            when = _when(row.index(), timeline)
            cause = f"{device.title} {trouble} {when} (rule {_owner(row)[1]})."
            problems.setdefault((*at, field), Problem(document.place([*at, field]), cause, fix))
    return list(problems.values())[:MOST_PROBLEMS]


def _owner(row: Any) -> tuple[str, str]:
    """The device's block, and the rule."""
    return row.name.partition(".")[0], str(row.parent_component().local_name)


def _when(slot: Slot, timeline: Timeline) -> str:
    scenario, step = slot[:2]
    moment = f"at {timeline.time_of(step):%H:%M} on {timeline.time_of(step):%Y-%m-%d}"
    if scenario == 0:
        return moment
    begins = timeline.time_of(timeline.scenarios[scenario].outage.start)
    return f"{moment}, if the utility fails at {begins:%H:%M}"
