"""Negotiated against pooled cost on seeded clusters: python -m benchmarks.quality [SEED...].

An even seed gives sites with loads, panels and batteries only, and an odd one adds generators.
"""

import sys
import tempfile
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from statistics import median

from benchmarks.clusters import random_cluster, random_street
from benchmarks.measuring import print_table, run_peer, run_tieline
from tieline.studies.load import load_study

SEEDS = range(2000, 2040)
POOLED_SECONDS = 20
HEADER = ("Seed", "Sites", "Lines", "Step", "Exchange", "Currency", "Rounds", "Gap", "Pooled's own")


def measure(seed: int) -> tuple[float | None, list[object]]:
    with tempfile.TemporaryDirectory() as scratch:
        study = (random_cluster if seed % 2 else random_street)(Path(scratch) / "study", seed)
        cluster, ours = load_study(study).cluster, run_tieline(study)
        pooled = run_peer("pooled", study, "--tuned", "--cap", POOLED_SECONDS)
    if (best := pooled["cost"]) is None:
        return None, [seed, "The pooled solve found no schedule in its time."]
    excess, unproven = (
        (each / pooled["gross"]) for each in (ours.cost - best, best - pooled["bound"])
    )
    shape = len(cluster.microgrids), len(cluster.tie_lines), f"{cluster.horizon.step * 60:g} min"
    facts = cluster.exchange, cluster.currency, ours.summary["rounds"]
    return excess, [seed, *shape, *facts, f"{excess:.3%}", f"{unproven:.3%}"]


def rows(seeds: list[int], gaps: list[float]) -> Iterator[list[object]]:
    with ProcessPoolExecutor(2) as pool:
        for excess, row in pool.map(measure, seeds):
            gaps += [] if excess is None else [excess]
            yield row


if __name__ == "__main__":
    found: list[float] = []
    print_table(HEADER, rows(list(map(int, sys.argv[1:] or SEEDS)), found))
    print(f"\nMedian gap {median(found):.3%}, worst {max(found):.3%}.")
