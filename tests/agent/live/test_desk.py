"""The site's own plans, and what it keeps for a restart."""

import pytest

from benchmarks.clusters import write_study
from tests.support.plans import SetClock, at
from tests.support.studies import cluster, site, store
from tieline_agent.interface.board import Board
from tieline_agent.live.desk import Desk
from tieline_agent.rolling.measurement import Measurement
from tieline_agent.rolling.site import RollingSite
from tieline_protocol.cluster.cluster_file import load_cluster
from tieline_protocol.cluster.rolling import cluster_at
from tieline_protocol.errors import InputError

ROWS = "time,load\n" + "".join(f"2026-06-01T{hour:02}:00Z,{hour}\n" for hour in range(24))


class Home:
    def __init__(self, folder):
        keys = site({"file": "load.csv", "column": "load", "unit": "kW"}, storage=[store()])
        self.folder = write_study(folder, cluster(), {"A": keys}) / "A"
        (self.folder / "load.csv").write_text(ROWS)
        self.cluster, self.clock = load_cluster(folder / "cluster.yaml"), SetClock(0)
        rolling = RollingSite(self.folder, self.cluster, "A")
        self.board = Board("A", self.clock, rolling)
        self.desk = Desk(rolling, self.folder, folder, self.board)

    def plan(self, hour):
        self.clock.hours = hour
        return self.desk.own_plan(cluster_at(self.cluster, at(hour)), None)

    def measure(self, energy_kwh):
        self.board.measure(Measurement(devices={"S": {"energy_kwh": energy_kwh}}))


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        ("microgrid.yaml", "2 MWh", "2 MW"),
        ("microgrid.yaml", "load.csv", "lost.csv"),
        ("load.csv", "time,load", "time,lode"),
    ],
)
def test_with_a_bad_file_a_site_goes_on_planning_alone_from_its_measurements(
    tmp_path, name, old, new
):
    home = Home(tmp_path)
    home.plan(0)
    sound = (path := home.folder / name).read_text()
    path.write_text(sound.replace(old, new))
    home.clock.hours = 9
    home.measure(700)
    plan = home.plan(9)
    assert plan.site.load * 1000 == pytest.approx([9, 10, 11, 12])
    assert plan.site.storage[0].initial_energy == pytest.approx(0.7)
    assert home.board.alert_states()["files"]
    with pytest.raises(InputError):
        home.desk.bidder(plan.cluster)
    path.write_text(sound)
    home.plan(10)
    assert not home.board.alert_states()["files"]


def test_the_first_of_many_measurements_is_kept_at_once(tmp_path):
    home = Home(tmp_path)
    assert not home.desk.is_history_due()
    home.measure(700)
    assert home.desk.is_history_due()
    home.desk.keep_history()
    home.measure(600)
    assert not home.desk.is_history_due()
    rolling = RollingSite(home.folder, home.cluster, "A")
    Desk(rolling, home.folder, tmp_path, home.board)
    assert rolling.site_at(cluster_at(home.cluster, at(0))).storage[0].initial_energy == 0.7


def test_files_that_ended_days_ago_are_an_alert_until_the_load_is_measured(tmp_path):
    home = Home(tmp_path)
    home.plan(48)
    assert not home.board.alert_states().get("old_series")
    home.plan(96)
    assert "load (2026-06-01)" in {e.key: e.text for e in home.board.alerts()}["old_series"]
    home.board.measure(Measurement(load_kw=5))
    home.plan(97)
    assert not home.board.alert_states()["old_series"]
