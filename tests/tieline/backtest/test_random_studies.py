"""What must hold in a backtest of any study, on studies drawn from all the keys."""

import csv
from collections import defaultdict

import pytest

import tieline
from benchmarks.clusters import write_study
from benchmarks.sites import draw_study
from tests.support import commands
from tieline.backtest import play_period
from tieline.studies.period import Period
from tieline_protocol.cluster.cluster_file import load_cluster

SIGNS = {"demand": -1, "used": 1, "output": 1, "charge": -1, "discharge": 1, "power": -1}
SIGNS |= {"import": 1, "unserved": 1}
STEPS = 4


def play_drawn(seed, folder):
    keys, sites = draw_study(seed, hours=6)
    if len(sites) > 1 and seed % 2:
        bus = {"name": "bus", "members": list(sites), "capacity": "8 kW"}
        keys["buses"] = [
            bus | ({"import_limit": "60 kW", "margin": "1 kW"} if seed % 4 == 1 else {})
        ]
    study = write_study(folder / "study", keys, sites)
    period = Period(load_cluster(study / "cluster.yaml"), seed % 5, STEPS)
    out = play_period(study, folder / "out", period)

    for name in sites:
        balance = defaultdict(float)
        with (out / name / "realised.csv").open() as file:
            for row in csv.DictReader(file):
                is_apart = row["kind"] in ("vehicle", "buffered_load")
                if row["quantity"] in SIGNS and not (is_apart and row["quantity"] == "unserved"):
                    balance[row["time"]] += SIGNS[row["quantity"]] * float(row["power_mw"])
        assert list(balance.values()) == pytest.approx([0] * STEPS, abs=1e-7)
    summary = commands.summary_of(out)
    months = {f"{period.time_of(step):%Y-%m}" for step in range(STEPS)}
    owners = [own for each in months for own in tieline.bill(out, each)["owners"].values()]
    fees = sum(own["fees"] for own in summary["microgrids"].values())
    assert sum(own["amount_due"] for own in owners) == pytest.approx(fees, abs=1e-6)
    return summary


@pytest.mark.parametrize(
    "seed", [1, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(2, 8))]
)
def test_every_step_balances_and_the_statements_sum_to_the_fees(seed, tmp_path):
    play_drawn(seed, tmp_path)
