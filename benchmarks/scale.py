"""Cost, time, traffic and memory of default runs: python -m benchmarks.scale [STUDY...].

`--far` also runs each with 100 ms on every link, and `--half` with half of its time as the limit.
`ring-N` repeats the sites of `ring-32`, and `days-N` stretches Case 2 to N days without notice.
"""

import argparse
import re
import tempfile
from collections.abc import Iterator
from pathlib import Path
from statistics import mean

from benchmarks.clusters import write_study
from benchmarks.distance import seconds_at_a_distance
from benchmarks.measuring import (
    STUDIES,
    Run,
    best_known,
    folder_of,
    gap,
    print_table,
    run_tieline,
    warm_up,
)
from tieline.studies.load import CLUSTER_FILE
from tieline.studies.vary import plain
from tieline_agent.site.microgrid import FILE_NAME
from tieline_protocol.documents.document import read_document

DEFAULT = (
    *(f"paper-case-{number}" for number in range(2, 6)),
    *("unforeseen-3h", "village-kw", "river-valley", "days-1", "days-7"),
    *(f"ring-{size}" for size in (4, 8, 32, 100)),
)
HEADER = (
    *("Study", "Gap", "Seconds", "Critical path, s", "At 100 ms, s", "CPU per agent, s"),
    *("Rounds", "Wire, MB", "Agent's memory, MB", "Saving in half the time"),
)
LEAST_LIMIT_SECONDS = 8


def files_of(study: str) -> tuple[dict, dict[str, dict]]:
    folder = folder_of(study)
    cluster = plain(read_document(folder / CLUSTER_FILE).data)
    names = cluster["microgrids"]
    return cluster, {name: plain(read_document(folder / name / FILE_NAME).data) for name in names}


def write_ring(folder: Path, size: int) -> Path:
    cluster, sites = files_of("ring-32")
    models, names = list(sites.values()), [f"M{number:03}" for number in range(1, size + 1)]
    pairs = zip(names, [*names[1:], names[0]], strict=True)
    lines = [cluster["tie_lines"][0] | {"between": pair} for pair in pairs]
    sites = {name: models[at % len(models)] | {"name": name} for at, name in enumerate(names)}
    return write_study(folder, cluster | {"name": folder.name, "tie_lines": lines}, sites)


def write_days(folder: Path, days: int) -> Path:
    cluster, sites = files_of("paper-case-2")
    cluster["horizon"]["length"] = f"{24 * days} h"
    cluster["islanding"] |= {"notice": "0 h", "recovery": "3 h"}
    for site in sites.values():
        for series in (site["load"], site["grid"]["price"], site["renewables"][0]["power"]):
            series["values"] *= days
    return write_study(folder, cluster | {"name": folder.name}, sites)


def prepared(study: str, scratch: Path) -> Path:
    made = re.fullmatch(r"(ring|days)-(\d+)", study)
    if not made or (STUDIES / study).is_dir():
        return folder_of(study)
    return {"ring": write_ring, "days": write_days}[made[1]](scratch / study, int(made[2]))


def saving_in_half_the_time(folder: Path, full: Run) -> str:
    alone = sum(each["cost_alone"] for each in full.summary["microgrids"].values())
    limit = max(full.seconds / 2, LEAST_LIMIT_SECONDS)
    run = run_tieline(folder, f"--time-limit={limit}")
    return f"{(alone - run.cost) / (alone - full.cost):.1%} in {run.seconds:.0f} of {limit:.0f} s"


def rows(flags: argparse.Namespace, scratch: Path) -> Iterator[list[object]]:
    for study in flags.studies:
        run = run_tieline(folder := prepared(study, scratch))
        yield [
            f"`{folder.name}`",
            gap(run.cost, best_known(study)) or f"costs {run.cost:,.2f}",
            f"{run.seconds:.0f}",
            f"{run.effort['critical_path_seconds']:.0f}",
            f"{seconds_at_a_distance(folder):.0f}" if flags.far else "",
            f"{mean(run.by_agent('cpu_seconds')):.1f}",
            run.summary["rounds"],
            f"{run.effort['bytes'] / 1e6:.1f}",
            f"{max(run.by_agent('peak_memory_mb')):.0f}",
            saving_in_half_the_time(folder, run) if flags.half else "",
        ]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("studies", nargs="*", default=DEFAULT)
    parser.add_argument("--far", action="store_true")
    parser.add_argument("--half", action="store_true")
    arguments = parser.parse_args()
    warm_up()
    with tempfile.TemporaryDirectory() as temporary:
        print_table(HEADER, rows(arguments, Path(temporary)))
