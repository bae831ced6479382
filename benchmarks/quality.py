"""Negotiated against pooled cost on seeded clusters: python -m benchmarks.quality [SEED...].

An even seed gives sites with loads, panels and batteries only, and an odd one adds generators.
`--bus` puts the sites on a bus.
"""

import argparse
import tempfile
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from statistics import median

from benchmarks.buses import on_a_bus
from benchmarks.clusters import random_cluster, random_street
from benchmarks.measuring import print_table, run_peer, run_tieline
from tieline.studies.load import load_study

SEEDS = range(2040, 2080)
POOLED_SECONDS = 20
HEADER = ("Seed", "Sites", "Lines", "Step", "Exchange", "Currency", "Rounds", "Gap", "Pooled's own")


def measure(seed: int, *, on_bus: bool) -> tuple[float | None, list[object]]:
    with tempfile.TemporaryDirectory() as scratch:
        study = (random_cluster if seed % 2 else random_street)(Path(scratch) / "study", seed)
        study = on_a_bus(study, seed) if on_bus else study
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


def rows(seeds: list[int], gaps: list[float], *, on_bus: bool) -> Iterator[list[object]]:
    with ProcessPoolExecutor(2) as pool:
        for excess, row in pool.map(partial(measure, on_bus=on_bus), seeds):
            gaps += [] if excess is None else [excess]
            yield row


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("seeds", nargs="*", type=int, default=list(SEEDS))
    parser.add_argument("--bus", action="store_true")
    flags = parser.parse_args()
    found: list[float] = []
    print_table(HEADER, rows(flags.seeds, found, on_bus=flags.bus))
    print(f"\nMedian gap {median(found):.3%}, worst {max(found):.3%}.")
