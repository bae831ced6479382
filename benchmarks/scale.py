"""Cost, time, traffic and memory of default runs: python -m benchmarks.scale [STUDY...].

`ring-N` repeats the sites of `ring-32`, and `days-N` stretches Case 2 to N days without notice.
"""

import re
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from statistics import mean

from benchmarks.clusters import write_study
from benchmarks.measuring import (
    STUDIES,
    best_known,
    folder_of,
    gap,
    print_table,
    run_tieline,
    warm_up,
)
from tieline.studies.load import CLUSTER_FILE, load_study
from tieline.studies.vary import plain
from tieline_agent.site.microgrid import FILE_NAME
from tieline_agent.solver.compiled import CompiledSite
from tieline_agent.solver.least_loss import solved_setting
from tieline_protocol.documents.document import read_document

DEFAULT = (
    *(f"paper-case-{number}" for number in range(2, 6)),
    *("unforeseen-3h", "village-kw", "river-valley", "days-1", "days-7"),
    *(f"ring-{size}" for size in (4, 8, 32, 100)),
)
HEADER = (
    *("Study", "Gap", "Seconds", "Critical path, s", "CPU per agent, s"),
    *("Rounds", "Wire, MB", "Agent's memory, MB", "Agent's variables"),
)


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


def rows(studies: list[str], scratch: Path) -> Iterator[list[object]]:
    for study in studies:
        run = run_tieline(folder := prepared(study, scratch))
        data = load_study(folder)
        site = next(iter(data.sites.values()))
        first = CompiledSite.of(site, solved_setting(site, data.cluster))
        yield [
            f"`{study}`",
            gap(run.cost, best_known(study)),
            f"{run.seconds:.0f}",
            f"{run.effort['critical_path_seconds']:.0f}",
            f"{mean(run.by_agent('cpu_seconds')):.1f}",
            run.summary["rounds"],
            f"{run.effort['bytes'] / 1e6:.1f}",
            f"{max(run.by_agent('peak_memory_mb')):.0f}",
            f"{len(first.program.cost):,}",
        ]


if __name__ == "__main__":
    warm_up()
    with tempfile.TemporaryDirectory() as temporary:
        print_table(HEADER, rows(sys.argv[1:] or list(DEFAULT), Path(temporary)))
