"""Three members on a bus, worked on paper.

In the first hour A gives its spare 1 MW to B. In the second the loads pass the import limit by
0.6 MW, which C generates at 80 and not 50, so room under the limit is worth 30.
"""

import csv
import json

from benchmarks.clusters import write_study
from tests.support.studies import cluster, generator, mw, site

_GRID = {"export_price": "10 USD/MWh"}
SITES = {
    "A": site(grid=_GRID, renewables=[{"name": "roof", "power": mw(2, 0)}]),
    "B": site(grid=_GRID),
    "C": site(mw(0, 1), grid=_GRID, generators=[generator(80)]),
}
BUS = {
    "name": "street",
    "members": list(SITES),
    "capacity": "2 MW",
    "fee": "5 USD/MWh",
    "import_limit": "2.4 MW",
    "export_limit": "0.9 MW",
}
COSTS = {"A": 50, "B": 55, "C": 68}
# On a share of 0.8 MW, A and B shed 0.2 MW whenever they rely on the utility.
COSTS_ALONE = {"A": 237, "B": 480, "C": 56}
POWER_PRICES, LIMIT_PRICES = (30, 80), (0, 30)
FOR_POWER, FOR_ALLOWANCE = {"A": -30, "B": 30, "C": 0}, {"A": 6, "B": 6, "C": -12}


def street(folder, **bus_keys):
    bus = {key: value for key, value in (BUS | bus_keys).items() if value is not None}
    return write_study(folder, cluster(2, exchange="always", buses=[bus]), SITES)


def edit_column(path, column, values):
    """`values` are by row. None leaves a cell as it is."""
    with path.open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))
    for row, value in zip(rows, values, strict=True):
        row[column] = row[column] if value is None else value
    with path.open("w", newline="") as file:
        writer = csv.DictWriter(file, list(rows[0]))
        writer.writeheader()
        writer.writerows(rows)


def edit_summary(folder, statement=(), **keys):
    summary = json.loads((folder / "summary.json").read_text()) | keys
    summary["statement"].update(statement)
    (folder / "summary.json").write_text(json.dumps(summary))


def settle_on_paper(out):
    """Turns pooled results into settled ones, with no use of Tieline's own settlement."""
    for name in SITES:
        edit_column(out / name / "exchanges.csv", "price_per_mwh", POWER_PRICES)
        edit_column(out / name / "allowance.csv", "price_per_mwh", LIMIT_PRICES)
        payment = FOR_POWER[name] + FOR_ALLOWANCE[name]
        statement = {"payment_at_prices": payment, "allowance_payment": FOR_ALLOWANCE[name]}
        edit_summary(out / name, statement, payment=payment, cost_alone=COSTS_ALONE[name])
