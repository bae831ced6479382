"""What a cluster file may say, but its authors can hardly mean."""

import math
from pathlib import Path

from tieline_protocol.cluster.cluster_file import Cluster
from tieline_protocol.documents.document import read_document
from tieline_protocol.documents.doubts import doubts_in
from tieline_protocol.documents.units import show_hours
from tieline_protocol.errors import Problem


def cluster_notices(path: Path, cluster: Cluster) -> list[Problem]:
    document = read_document(path, Cluster)
    notices = list(doubts_in(document))
    if (islanding := cluster.islanding) is None:
        return notices
    if cut := _cut_short(cluster):
        key = "durations" if islanding.durations else "duration"
        notices.append(Problem(document.place(["islanding", key]), *cut))
    if islanding.affects and islanding.durations and all(d.affects for d in islanding.durations):
        cause = "`islanding.affects` has no effect, since each of `durations` has its own."
        notices.append(Problem(document.place(["islanding", "affects"]), cause, "Remove it."))
    return notices


def _cut_short(cluster: Cluster) -> tuple[str, str] | None:
    """Which outages outlast the horizon with its look-ahead, and the look-ahead that holds them."""
    assert cluster.islanding
    horizon, starts, spans = cluster.horizon, cluster.outage_starts, []
    lengths = sorted({kind.hours for kind in cluster.islanding.kinds(cluster.microgrids)})
    clock = "%H:%M" if horizon.hours <= 25 else "%H:%M on %Y-%m-%d"
    for hours in lengths:
        if cut := [each for each in starts if each + round(hours / horizon.step) > horizon.steps]:
            first, last = (horizon.time_of(step).strftime(clock) for step in (cut[0], cut[-1]))
            when = f"at {first}" if len(cut) == 1 else f"from {first} to {last}"
            spans.append(f"of {show_hours(hours)} that start {when}")
    if not spans:
        return None
    beyond = (starts[-1] - horizon.kept_steps) * horizon.step + lengths[-1]
    needed = math.ceil(beyond / horizon.commitment_period - 1e-9) * horizon.commitment_period
    return (
        f"the horizon's end cuts short the outages {', and those '.join(spans)}.",
        f"To hold them whole, write `look_ahead: {show_hours(needed)}` under `horizon`. "
        "Series files must then cover that time too.",
    )
