"""Each day must start in the state in which the saved schedule of the day before ends."""

import numpy as np

from tieline.verify.findings import TOLERANCE, Inspector
from tieline.verify.member import Member
from tieline_protocol.cluster.timeline import Timeline


def check_seam(before: Member, timeline: Timeline, after: Member, check: Inspector) -> None:
    """`timeline` is that of the day before."""
    last, site = timeline.kept_steps - 1, after.site

    def same(what: str, ended: float, starts: float | None) -> None:
        if starts is None or not (ended == starts or abs(ended - starts) <= TOLERANCE):
            check.fail("seam", f"{what} ended the day before at {ended:g}, but starts at {starts}.")

    ends = timeline.time_of(last + 1)
    if ends.timestamp() != check.timeline.begins.timestamp():
        check.fail("seam", f"the day before ends at {ends.isoformat()}.")
    for old, unit in zip(before.site.generators, site.generators, strict=True):
        name = f"generator {unit.name}"
        is_on = before.saved.states("generator", unit.name, "on")[: last + 1]
        same(f"the state of {name}", float(is_on[-1]), float(unit.initial_state == "on"))
        output = before.saved.values("generator", unit.name, "output")[0, last]
        same(f"the output of {name}", output, unit.initial_output)
        steps = np.append(is_on[::-1] != is_on[-1], True).argmax()
        hours = float(steps * timeline.step_hours)
        if steps == len(is_on) and is_on[-1] == (old.initial_state == "on"):
            hours += np.inf if old.initial_time is None else old.initial_time
        stated = np.inf if unit.initial_time is None else unit.initial_time
        same(f"the time in state of {name}", hours, stated)
    for store in site.storage:
        energy = before.saved.values("storage", store.name, "energy")[0, last]
        same(f"the energy in store {store.name}", energy, store.initial_energy)
    if site.grid and before.site.grid and site.grid.demand_charge:
        imports = before.saved.values("utility", "utility", "import")[0, : last + 1]
        is_same_month = ends.month == timeline.time_of(0).month
        peak = max(before.site.grid.peak_so_far, imports.max()) if is_same_month else 0.0
        same("the billed peak", peak, site.grid.peak_so_far)
