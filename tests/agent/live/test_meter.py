"""`import_kw` is what the utility's meter reads: with a bus's power, and without a tie line's."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from tests.support.plans import SetClock, at
from tests.support.rolling import Rolling
from tests.support.studies import cluster, line, site
from tieline.simulation.plant import Plant
from tieline_agent.interface.board import Board
from tieline_agent.live.meter import Meter
from tieline_agent.results.meter_record import read_month
from tieline_agent.rolling.measurement import Measurement
from tieline_agent.rolling.plan import PlanInForce

BUS = {"buses": [{"name": "street", "members": ["A", "B"], "capacity": "9 kW"}]}
LINE = {"tie_lines": [line("A", "B", "9 kW")]}


def taking_4_kw(folder, links):
    """A home of 6 kW that has agreed to take 4 kW from its neighbour."""
    home = site("6 kW", limit="20 kW", grid={"demand_charge": "9 USD/kW"})
    rolling = Rolling(folder, cluster(exchange="always", **links), {"A": home, "B": home})
    deal = rolling.site.bidder_at(rolling.at(0)).alone()
    deal = replace(deal, imports=np.full_like(deal.imports, 0.004))
    rolling.site.follow(deal, rolling.at(0))
    return rolling, PlanInForce(deal, rolling.site.planned, rolling.at(0), "agreed", at(0), "r")


@pytest.mark.parametrize(("links", "reading"), [(BUS, 6), (LINE, 2)])
def test_the_energy_billed_and_the_peak_follow_from_the_meters_reading(tmp_path, links, reading):
    rolling, plan = taking_4_kw(tmp_path, links)
    board = Board("A", clock := SetClock(0.5), rolling.site)
    board.publish(plan)
    meter = Meter(tmp_path, rolling.cluster, SimpleNamespace(plan_at=lambda _: plan), board)
    played = Plant(plan.site).step(board.setpoints(), plan.site, plan.timeline)
    assert played.measurement.import_kw == pytest.approx(reading)

    board.measure(Measurement(import_kw=reading))
    clock.hours = 1.5
    meter.read()
    meter.write()
    assert [row.metered_mwh for row in read_month(tmp_path, "2026-06")] == [0.006]
    rolling.site.observe(*board.take_measurements())
    assert rolling.site_at(1).grid.peak_so_far == pytest.approx(0.002)
