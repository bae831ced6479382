"""Studies with buses, masked and not: python -m benchmarks.masks STUDY...

The gap is against `--method central`. `--masked-only` leaves out the second run.
"""

import argparse
import tempfile
from pathlib import Path
from statistics import mean

from benchmarks.measuring import Run, folder_of, gap, print_table, run_tieline, warm_up
from tieline.studies.load import load_study
from tieline.studies.vary import write_variant

HEADER = (
    *("Study", "Members", "Gap", "Rounds", "Seconds", "CPU per member, s"),
    *("Member's memory, MB", "Wire per member, kB", "Masks add to CPU", "and to cost"),
)


def cpu_of(run: Run) -> float:
    return sum(each["cpu_seconds"] for each in run.effort["processes"].values())


def measure(folder: Path, *, masked_only: bool) -> list[object]:
    ours, pooled = run_tieline(folder), run_tieline(folder, "--method=central")
    members, by_masks = len(ours.summary["microgrids"]), ["", ""]
    if not masked_only:
        buses = range(len(load_study(folder).cluster.buses))
        with tempfile.TemporaryDirectory() as scratch:
            write_variant(
                folder, study := Path(scratch, "s"), {f"buses.{at}.masked": False for at in buses}
            )
            plain = run_tieline(study)
        by_masks = [f"{cpu_of(ours) / cpu_of(plain) - 1:.0%}", f"{ours.cost / plain.cost - 1:.4%}"]
    return [
        *(f"`{folder.name}`", members, gap(ours.cost, pooled.cost), ours.summary["rounds"]),
        f"{ours.seconds:.0f}",
        f"{mean(ours.by_agent('cpu_seconds')):.2f}",
        f"{max(ours.by_agent('peak_memory_mb')):.0f}",
        f"{ours.effort['bytes'] / members / 1e3:.0f}",
        *by_masks,
    ]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("studies", nargs="*", default=["simbench-street"])
    parser.add_argument("--masked-only", action="store_true")
    flags = parser.parse_args()
    warm_up()
    rows = (measure(folder_of(each), masked_only=flags.masked_only) for each in flags.studies)
    print_table(HEADER, rows)
