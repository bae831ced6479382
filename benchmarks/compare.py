"""Tieline beside its peers, one at a time on the same studies: `make bench ARGS="STUDY..."`."""

import argparse
from collections.abc import Iterator

from benchmarks.measuring import (
    best_known,
    folder_of,
    gap,
    print_table,
    run_peer,
    run_tieline,
    warm_up,
)

HEADER = (
    "Study",
    "Method",
    "Gap",
    "Seconds",
    "× Tieline",
    "As good after",
    "Rounds",
    "Imbalance, MW",
)
PROVEN_GAP = 5e-4


def rows_of(study: str, cap_ratio: float, *, pooled_only: bool) -> Iterator[list[object]]:
    folder = folder_of(study)
    ours = run_tieline(folder)
    best, cap = best_known(study) or ours.cost, cap_ratio * ours.seconds

    def row(method, cost, seconds, matched="", rounds="", imbalance=0.0) -> list[object]:
        times = f"{seconds:.0f}", f"{seconds / ours.seconds:.1f}"
        shown = gap(cost, best) or "no schedule"
        return [f"`{study}`", method, shown, *times, matched, rounds, f"{round(imbalance, 6):.2g}"]

    summary = ours.summary
    yield row(
        "Tieline", ours.cost, ours.seconds, "", summary["rounds"], summary["max_imbalance_mw"]
    )

    for method, flags in (("Pooled HiGHS, default", []), ("Pooled HiGHS, tuned", ["--tuned"])):
        pooled = run_peer("pooled", folder, "--cap", cap, "--gap", PROVEN_GAP, *flags)
        first = next((when for when, cost in pooled["found"] if cost <= ours.cost), None)
        matched = "never" if first is None else f"{first:.0f} s, {first / ours.seconds:.1f}×"
        yield row(method, pooled["cost"], pooled["seconds"], matched)

    if pooled_only:
        return
    rule = run_tieline(folder, "--method=subgradient", f"--time-limit={cap}")
    cost = rule.cost if rule.summary["status"] == "agreed" else None
    facts = rule.summary["rounds"], rule.summary["max_imbalance_mw"]
    yield row("The paper's rule", cost, rule.seconds, "", *facts)

    admm = run_peer("sppy", folder, "--cap", cap)
    facts = admm["rounds"], admm["imbalance_mw"]
    yield row("mpi-sppy ADMM", admm["cost"], admm["seconds"], "", *facts)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("studies", nargs="*", default=["paper-case-2", "ring-4", "ring-8"])
    parser.add_argument("--cap", type=float, default=6, help="a peer's time, in Tieline's times")
    parser.add_argument("--pooled-only", action="store_true", help="leave out the private peers")
    flags = parser.parse_args()
    warm_up()
    print_table(
        HEADER,
        (
            row
            for study in flags.studies
            for row in rows_of(study, flags.cap, pooled_only=flags.pooled_only)
        ),
    )


if __name__ == "__main__":
    main()
