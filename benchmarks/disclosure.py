"""What limits on disclosure cost and hide: python -m benchmarks.disclosure [STUDY [LIMIT ...]].

A limit is written as in a microgrid file, such as "power_step: 0.5 kW", and every site gets it.
"""

import argparse
import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.measuring import best_known, folder_of, gap, print_table, run_tieline
from tieline.audit import audit
from tieline.studies.load import load_study
from tieline.studies.vary import write_variant
from tieline_agent.devices.faults import show_power

FOUND_WITHIN = 0.02
LIMITS = (
    "price_step: 10 USD/MWh",
    "price_step: 40 USD/MWh",
    "max_export: 2 MW",
    "power_step: 0.5 MW",
)
HEADER = (
    *("Every site's `disclosure`", "Gap", "Saving kept", "Load shed, MWh"),
    *("Net loads sent exactly", "Mean error of the net load"),
    *("Costs found by the coordinator", "by a neighbour"),
    *("Value of lost load, nearest guess", "Most spare power, as seen"),
)


def costs_found(audits: list[dict], onlooker: str) -> str:
    costs = [each for own in audits for each in own["marginal_costs"]]
    found = sum(
        each[onlooker] is not None
        and abs(each[onlooker] - each["true"]) <= FOUND_WITHIN * each["true"]
        for each in costs
    )
    return f"{found} of {len(costs)}"


def what_shows(audits: list[dict]) -> list[str]:
    loads = [own["net_load"] for own in audits]
    exact, steps = (sum(each[key] for each in loads) for key in ("steps_seen_exactly", "steps"))
    errors = [error for each in loads if (error := each["coordinator_mean_error_mw"]) is not None]
    lost = min(
        (own["value_of_lost_load"] for own in audits),
        key=lambda each: abs((each["coordinator"] or 0) / each["true"] - 1),
    )
    spare = max((own["spare_capacity_mw"] for own in audits), key=lambda each: each["true"] or 0)
    return [
        f"{exact} of {steps}",
        power(sum(errors) / len(errors) if errors else None),
        *(costs_found(audits, onlooker) for onlooker in ("coordinator", "neighbour")),
        f"{lost['coordinator']:,.0f} of {lost['true']:,.0f}" if lost["coordinator"] else "-",
        f"{power(spare['coordinator'])} of {power(spare['true'])}",
    ]


def power(mw: float | None) -> str:
    return "-" if mw is None else show_power(round(float(f"{mw:.2g}"), 6))


def rows(name: str, limits: list[str], scratch: Path) -> Iterator[list[object]]:
    best = best_known(name) or run_tieline(folder_of(name), "--method=central").cost
    for number, limit in enumerate([None, *limits]):
        study, out = scratch / f"study-{number}", scratch / f"out-{number}"
        keys = dict([map(str.strip, limit.split(":"))]) if limit else {}
        keys = {key: int(value) if value.isdigit() else value for key, value in keys.items()}
        write_variant(folder_of(name), study, {"*:disclosure": keys})
        run, data = run_tieline(study, out=out), load_study(study)
        members = run.summary["microgrids"].values()
        alone = [each["cost_alone"] for each in members]
        saving = None if None in alone else sum(alone) - best
        yield [
            f"`{limit}`" if limit else "None",
            gap(run.cost, best),
            f"{1 - (run.cost - best) / saving:.0%}" if saving else "-",
            f"{run.summary['curtailed_mwh']:.3g}",
            *what_shows([audit(out / at, site, data.cluster) for at, site in data.sites.items()]),
        ]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", nargs="?", default="paper-case-2", help="A name or a folder.")
    parser.add_argument("limits", nargs="*", default=LIMITS)
    parser.add_argument("--keep", type=Path, help="A new folder for the studies and results.")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as temporary:
        print_table(HEADER, rows(given.study, given.limits, given.keep or Path(temporary)))
