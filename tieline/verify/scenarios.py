"""The saved table of scenarios, by which reports and playbooks name the outages."""

import math
from pathlib import Path

from tieline.verify.findings import Inspector
from tieline_protocol.cluster.timeline import Scenario, Timeline
from tieline_protocol.storage.files import read_csv

_SPANS = ("outage_start", "outage_end", "window_start", "window_end")


def check_scenarios(folder: Path, check: Inspector) -> None:
    columns = ("probability", "outage_hours", "scenario", "affects", *_SPANS)
    rows, timeline = read_csv(folder / "scenarios.csv", columns), check.timeline
    if len(rows) != len(timeline.scenarios):
        check.fail("files", f"scenarios.csv has {len(rows)} rows, not {len(timeline.scenarios)}.")
        return
    for index, (row, scenario) in enumerate(zip(rows, timeline.scenarios, strict=True)):
        is_same = _is_close(row[0], scenario.probability) and _is_close(row[1], scenario.hours)
        if not is_same or row[2:] != [str(index), *_texts(scenario, timeline)]:
            check.fail("files", f"scenario {index} in scenarios.csv is not the study's.")
            return


def _texts(scenario: Scenario, timeline: Timeline) -> list[str]:
    return ["|".join(sorted(scenario.affected or ()))] + [
        timeline.time_of(step).isoformat() if span else ""
        for span in (scenario.outage, scenario.window)
        for step in (span.start, span.stop)
    ]


def _is_close(text: str, value: float) -> bool:
    try:
        return math.isclose(float(text or 0), value, rel_tol=1e-6, abs_tol=1e-9)
    except ValueError:
        return False
