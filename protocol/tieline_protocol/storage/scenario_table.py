"""The time grid and the scenarios as every party's results give them."""

from pathlib import Path
from typing import Any

from tieline_protocol.cluster.timeline import Timeline
from tieline_protocol.storage.files import write_csv


def stamps(timeline: Timeline) -> list[str]:
    """When each step begins, and when the last one ends, with the local offset."""
    return [timeline.time_of(step).isoformat() for step in range(timeline.steps + 1)]


def horizon_facts(timeline: Timeline) -> dict[str, Any]:
    return {
        "start": timeline.time_of(0).isoformat(),
        "end": timeline.time_of(timeline.kept_steps).isoformat(),
        "look_ahead_end": timeline.time_of(timeline.steps).isoformat(),
        "timezone": timeline.zone.key,
        "step_hours": timeline.step_hours,
        "commitment_period_hours": timeline.period_hours,
    }


def write_scenarios(folder: Path, timeline: Timeline) -> None:
    times = stamps(timeline)

    def span(steps: range) -> list[str]:
        return [times[steps.start], times[steps.stop]] if steps else ["", ""]

    rows = (
        [
            index,
            float(each.probability),
            *span(each.outage),
            *span(each.window),
            each.hours or "",
            _names(each.affected),
        ]
        for index, each in enumerate(timeline.scenarios)
    )
    spans = ("outage_start", "outage_end", "window_start", "window_end")
    write_csv(
        folder / "scenarios.csv",
        ("scenario", "probability", *spans, "outage_hours", "affects"),
        rows,
    )


def _names(affected: frozenset[str] | None) -> str:
    """No name holds a bar. Empty is every member."""
    return "|".join(sorted(affected or ()))
