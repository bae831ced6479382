"""The state in which saved results leave a site at a step before their end."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from tieline_agent.devices.schedule import RULES, Schedule, Signal
from tieline_agent.site.microgrid import Microgrid
from tieline_protocol.cluster.timeline import Timeline
from tieline_protocol.storage.files import read_csv

_SIGNAL = ("time", "kind", "device")


def states_midway(
    folder: Path, summary: Mapping[str, Any], site: Microgrid, timeline: Timeline
) -> list[Mapping[str, Any]] | None:
    """Each known device's state as `timeline` begins, or None if no step of the results does.

    Raises LookupError, TypeError or ValueError if they are damaged.
    """
    facts = summary["horizon"]
    begins, ends = (datetime.fromisoformat(facts[key]) for key in ("start", "end"))
    hours = facts["step_hours"]

    def steps_until(moment: datetime) -> float:
        return round(float((moment - begins).total_seconds() / 3600 / hours), 6)

    kept, steps = steps_until(timeline.begins), round(steps_until(ends))
    if not 0 < kept < steps or kept % 1:
        return None
    powers, flags = defaultdict[Signal, list[float]](list), defaultdict[Signal, list[bool]](list)
    columns = (*_SIGNAL, "quantity", "power_mw", "energy_mwh")
    for _, *signal, power, energy in read_csv(folder / "schedule.csv", columns):
        powers[Signal(*signal)].append(float(power or energy))
    for _, *signal, is_on in read_csv(folder / "commitments.csv", (*_SIGNAL, "state", "is_on")):
        flags[Signal(*signal)] += [is_on == "1"] * round(facts["commitment_period_hours"] / hours)
    dispatch = {signal: np.array(each) for signal, each in powers.items()}
    states = {signal: np.array(each) for signal, each in flags.items()}
    schedule = Schedule(dispatch, states, 0.0, 0.0, 0.0, {}, RULES)
    earlier = replace(
        timeline,
        begins=begins,
        step_hours=hours,
        steps=steps,
        kept_steps=int(kept),
        steps_per_period=1,
    )
    found = []
    for device in site.devices.values():
        started = summary["start_state"] and device.starting_from(summary["start_state"])
        try:
            found.append((started or device).end_state(schedule, earlier))
        except KeyError:  # a device that was added since
            continue
    return found
