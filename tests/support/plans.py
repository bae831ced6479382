"""Plans in force for two homes over four hours, and a clock that a test sets."""

import tempfile
from datetime import UTC, datetime, timedelta
from functools import cache
from pathlib import Path

import numpy as np

from benchmarks.clusters import write_study
from tests.support.solving import solve_pooled
from tests.support.studies import cluster, line, outages, prices, site
from tieline.studies.load import load_study
from tieline_agent.interface.board import Board
from tieline_agent.rolling.plan import PlanInForce
from tieline_agent.rolling.site import RollingSite
from tieline_agent.site.deal import Deal
from tieline_protocol.cluster.network import Network
from tieline_protocol.cluster.timeline import Timeline

START = datetime(2026, 6, 1, tzinfo=UTC)
# Markup, a topic's separators and wildcards, a label's quotes, and a template.
ODD_DEVICE = '<img src=x onerror=alert(1)>/+#"\\\n{{ 7*7 }}é'
ODD_SITE = "Kö & +#'{{1}}"


def at(hours):
    return START + timedelta(hours=hours)


class SetClock:
    def __init__(self, hours=0.5):
        self.hours = hours

    def __call__(self):
        return at(self.hours)


def kw(*values):
    return {"unit": "kW", "values": list(values)}


def write_homes(folder, name="A", battery="battery", **cluster_keys):
    """The first buys 4 kWh cheaply in hour 0, and sends its neighbour 1 kW in dear hour 2."""
    first = site(
        kw(1, 2, 3, 1),
        prices(100, 200, 400, 150),
        "20 kW",
        grid={"export_price": "0 USD/MWh"},
        renewables=[{"name": "roof", "power": kw(0, 2, 0, 0)}],
        storage=[{"name": battery, "capacity": "4 kWh", "max": "4 kW"}],
    )
    second = site(kw(0, 0, 1, 0), "390 USD/MWh", "20 kW", grid={"export_price": "0 USD/MWh"})
    lines = [line(name, "B", "1 kW", fee="1 USD/MWh")]
    keys = cluster(exchange="always", islanding=outages(0.001), tie_lines=lines) | cluster_keys
    keys = {key: value for key, value in keys.items() if value is not None}
    return write_study(folder, keys, {name: first, "B": second})


def plans_of(folder):
    study, solution = load_study(folder), solve_pooled(folder)
    network, plans = Network.of(study.cluster, Timeline.of(study.cluster)), {}
    for name, schedule in solution.schedules.items():
        imports = network.imports_of(name, solution.flows)
        deal = Deal(schedule, imports, np.full_like(imports, 300.0))
        begins = study.cluster.horizon.begins
        plans[name] = PlanInForce(deal, study.sites[name], study.cluster, "agreed", begins, "r1")
    return plans


@cache
def home_plan(name="A", battery="battery"):
    with tempfile.TemporaryDirectory() as folder:
        return plans_of(write_homes(Path(folder) / "study", name, battery))[name]


def home_board(folder, name="A", battery="battery"):
    """A board whose plan has been in force for half an hour, and its clock."""
    plan, clock = home_plan(name, battery), SetClock()
    rolling = RollingSite(write_homes(folder, name, battery) / name, plan.cluster, name)
    board = Board(name, clock, rolling)
    board.publish(plan)
    return board, clock


def state_of(board):
    """All that a measurement or a series could change. It takes what is waiting."""
    view = board.view()
    waiting = board.take_measurements(), board.take_series()
    return view.latest, view.outage_since, view.setpoints, view.history, *waiting
