"""Any studies against `--method central`: python -m benchmarks.rounds STUDY...

Each is then run again with every load value 5% up or down, starting from its first agreement.
"""

import random
import sys
import tempfile
from pathlib import Path

from benchmarks.distance import seconds_at_a_distance
from benchmarks.measuring import folder_of, gap, print_table, run_tieline, warm_up
from tieline.studies.load import load_study
from tieline.studies.vary import write_variant

HEADER = (
    *("Study", "Gap", "Rounds", "Seconds", "× `central`", "At 100 ms, s"),
    *("Again: gap", "Again: rounds"),
)
CHANGE = 0.05
REPEATS = 3


def with_other_loads(study: Path, folder: Path) -> Path:
    rng, data, changes = random.Random(0), load_study(study), {}
    for name, site in data.sites.items():
        kept = site.load[: data.cluster.horizon.kept_steps].tolist()
        values = [each * (1 + rng.choice([-CHANGE, CHANGE])) for each in kept]
        changes[f"{name}:load"] = {"unit": "MW", "values": values}
    write_variant(study, folder, changes)
    return folder


def measure(study: str, scratch: Path) -> list[object]:
    """The times are the medians of runs that take turns."""
    folder, pairs = folder_of(study), []
    for count in range(REPEATS):
        ours = run_tieline(folder, out=(out := scratch / str(count)))
        pooled = run_tieline(folder, "--method=central")
        pairs.append((ours.seconds, pooled.seconds))
    seconds, central = (sorted(each)[REPEATS // 2] for each in zip(*pairs, strict=True))
    changed = with_other_loads(folder, scratch / "changed")
    again = run_tieline(changed, f"--start-from={out}")
    return [
        f"`{folder.name}`",
        gap(ours.cost, pooled.cost),
        ours.summary["rounds"],
        f"{seconds:.1f}",
        f"{seconds / central:.1f}",
        f"{seconds_at_a_distance(folder):.0f}",
        gap(again.cost, run_tieline(changed, "--method=central").cost),
        again.summary["rounds"],
    ]


if __name__ == "__main__":
    warm_up()
    with tempfile.TemporaryDirectory() as temporary:
        studies = enumerate(sys.argv[1:])
        print_table(HEADER, (measure(each, Path(temporary, str(at))) for at, each in studies))
