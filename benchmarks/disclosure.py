"""What limits on disclosure cost and hide, on Case 2: python -m benchmarks.disclosure."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.measuring import best_known, folder_of, gap, print_table, run_tieline
from tieline.audit import audit
from tieline.studies.load import load_study
from tieline.studies.vary import write_variant

STUDY = "paper-case-2"
FOUND_WITHIN = 0.02
LIMITS = (
    {},
    {"price_step": "10 USD/MWh"},
    {"price_step": "40 USD/MWh"},
    {"max_export": "2 MW"},
)
HEADER = (
    *("Both sites' `disclosure`", "Gap", "Costs found by the coordinator", "by a neighbour"),
    *("B's value of lost load, as seen", "A's spare power, as seen"),
)


def costs_found(audits: list[dict], onlooker: str) -> str:
    costs = [each for own in audits for each in own["marginal_costs"]]
    found = sum(abs((each[onlooker] or 0) / each["true"] - 1) <= FOUND_WITHIN for each in costs)
    return f"{found} of {len(costs)}"


def rows(scratch: Path) -> Iterator[list[object]]:
    for number, limits in enumerate(LIMITS):
        study, out = scratch / f"study-{number}", scratch / f"out-{number}"
        write_variant(folder_of(STUDY), study, {"*:disclosure": limits})
        run, data = run_tieline(study, out=out), load_study(study)
        a, b = (audit(out / name, site, data.cluster) for name, site in data.sites.items())
        lost, spare = b["value_of_lost_load"], a["spare_capacity_mw"]
        yield [
            ", ".join(f"`{key}: {value}`" for key, value in limits.items()) or "None",
            gap(run.cost, best_known(STUDY)),
            *(costs_found([a, b], onlooker) for onlooker in ("coordinator", "neighbour")),
            f"{lost['coordinator'] or 0:,.0f} of {lost['true']:,.0f} USD/MWh",
            f"{spare['coordinator']:.1f} of {spare['true']:.1f} MW",
        ]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        print_table(HEADER, rows(Path(temporary)))
