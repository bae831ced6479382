"""Real live parties, through what happens to them in a season."""

import json
import re
import shutil
import signal

import pytest

from benchmarks import soak
from tests.support import studies
from tests.support.broker import Mosquitto, listening
from tests.support.live import SITES, LiveCluster
from tests.support.parties import until
from tieline_agent.results.meter_record import read_month
from tieline_protocol.transport.keys import make_pair

# Only an outage at this hour, which the clock never reaches, has a playbook.
OUTAGES = studies.outages(starts=["03:00"])
HUB_METRICS = {
    *("healthy", "alert", "events_total", "plan_rounds", "plan_seconds"),
    *("members_connected", "members_left_out"),
}


def level_planned_from(setpoints):
    store = setpoints["devices"]["S"]
    return round(store["energy_kwh"] + store["power_kw"])


@pytest.fixture
def live(tmp_path):
    study = studies.pair(tmp_path / "study", SITES, exchange="always", islanding=OUTAGES)
    with LiveCluster(study, tmp_path) as cluster:
        yield cluster


def start_all(live):
    live.start("coordinator", "--replan-every=2s", "--keep-plans=2")
    for name in live.members:
        live.start(name, "--require-signatures", "--keep-plans=2")
    return live.wait_until_all("agreed")


def test_parties_agree_again_and_again_and_ride_out_faults(live):
    a = live.start("A", "--require-signatures", "--keep-plans=2")
    assert live.wait_until_all("alone", ["A"])["A"]["exchange_kw"] == 0
    b = live.start("B", "--require-signatures")
    hub = live.start("coordinator", "--replan-every=2s", "--keep-plans=2")
    first = live.wait_until_all("agreed")
    assert first["B"]["exchange_kw"] == -first["A"]["exchange_kw"] == pytest.approx(1000)
    live.wait_until_all("agreed", other_than=first["A"]["run"])

    # The next plan starts from a measured level.
    live.ask("A", "/v1/measurements", {"devices": {"S": {"energy_kwh": 700}}})
    until(lambda: level_planned_from(live.setpoints("A")) == 700, "the level", pause=0.2)

    # An outage with no playbook: its neighbour must not go on counting on the site.
    live.ask("A", "/v1/measurements", {"utility_up": False})
    told = live.setpoints("A")
    assert (told["outage"], told["exchange_kw"], told["utility_kw"]) == ("unplanned", 0, 0)
    assert live.wait_until_all("degraded", ["B"])["B"]["exchange_kw"] == 0
    live.ask("A", "/v1/measurements", {"utility_up": True})
    live.wait_until_all("agreed")

    # A bad file: both ends drop the exchange, and say so.
    path = live.study / "B" / "microgrid.yaml"
    sound = path.read_text()
    path.write_text(sound.replace("90 USD/MWh", "90 USD"))
    assert live.wait_until_all("degraded", ["A"])["A"]["exchange_kw"] == 0
    assert live.wait_until_all("alone", ["B"])["B"]["exchange_kw"] == 0
    assert live.alerts("A") >= {"neighbour_absent"}
    assert live.alerts("B") >= {"files", "left_out"}
    path.write_text(sound)
    live.wait_until_all("agreed")
    assert not live.alerts("B") & {"files", "left_out"}

    metrics = live.ask("coordinator", "/metrics")
    assert set(re.findall(r"^tieline_(\w+)", metrics, re.MULTILINE)) <= HUB_METRICS
    assert all(each.startswith("plans_") for each in re.findall('="(.*?)"', metrics))

    for party in (hub, a, b):
        party.popen.send_signal(signal.SIGTERM)
    assert [party.finish() for party in (hub, a, b)] == [0, 0, 0]
    assert len(hub.events("agreed")) > 3
    for name in ("coordinator", "A"):
        assert len(list((live.out / name / "plans").iterdir())) <= 3
    summaries = [json.loads(each.read_text()) for each in live.out.glob("B/plans/*/summary.json")]
    assert {each["signed"] for each in summaries} == {True}


@pytest.mark.slow
def test_keys_are_replaced_and_an_agreement_outlives_restarts(live, tmp_path):
    start_all(live)
    hub, b = live.parties["coordinator"], live.parties["B"]
    make_pair(tmp_path / "new", "B")
    # The old key is no longer heard, though its connection is open.
    shutil.copy(tmp_path / "new" / "B.public", live.keys)
    live.wait_until_all("degraded", ["A"])
    live.wait_for_alert("B", "refused")
    shutil.copy(tmp_path / "new" / "B.secret", live.keys)
    live.wait_until_all("agreed")
    assert len(hub.events("listening")) == 1

    hub.kill()
    live.wait_for_alert("B", "coordinator")
    before = live.setpoints("B")
    b.kill()
    b.start()
    after = until(lambda: live.setpoints("B"), "B to be back", pause=0.2)
    assert [after[key] for key in ("run", "devices")] == [before[key] for key in ("run", "devices")]
    assert after["exchange_kw"] == pytest.approx(1000)
    hub.start()
    live.wait_until_all("agreed", other_than=before["run"])


@pytest.mark.slow
def test_a_member_that_is_late_or_has_lost_its_folder_need_not_wait_for_the_next_step(live):
    live.start("coordinator")
    live.start("A")
    live.wait_until_all("degraded", ["A"])
    b = live.start("B")
    first = live.wait_until_all("agreed")["B"]
    b.kill()
    shutil.rmtree(live.out / "B")
    b.start()
    second = live.wait_until_all("agreed", other_than=first["run"])["B"]
    assert second["valid_from"] == first["valid_from"]


@pytest.mark.slow
def test_a_site_alone_plans_from_a_level_sent_over_mqtt_and_keeps_it_through_a_kill(live, tmp_path):
    def is_planned_from(level):
        return level_planned_from(heard.json("tieline/A/setpoints")) == level

    with Mosquitto(tmp_path) as broker, listening(broker) as heard:
        agent = live.start("A", "--alone", "--mqtt", broker.url)
        assert heard.json("tieline/A/setpoints")["status"] == "alone"
        heard.send("tieline/A/measurements", json.dumps({"devices": {"S": {"energy_kwh": 700}}}))
        until(lambda: is_planned_from(700) and (live.out / "A" / "history.bin").exists(), "a plan")
        agent.kill()
        until(lambda: heard.last("tieline/A/availability") == "offline", "the last will")
        agent.start()
        assert level_planned_from(live.wait_until_all("alone", ["A"])["A"]) == 700


def test_an_agent_without_live_is_told_so(live):
    live.start("coordinator")
    agent = live.agent("A")
    assert agent.finish() == 4
    assert "Add --live" in agent.error


@pytest.mark.slow
def test_a_short_soak(tmp_path):
    study = soak.homes(tmp_path / "study", "2026-10-24 15:00", 4, "bus")
    faults = ("kill", "partition", "full disk", "outage")
    found = soak.soak(study, tmp_path, seed=1, hours=14, speed=900, faults=faults)
    assert found.failures == []
    assert len(found.agreements) > 1
    assert found.playbook_readings
    hours = [row.time.isoformat()[11:] for row in read_month(tmp_path / "out" / "D", "2026-10")]
    assert {"02:00:00+02:00", "02:00:00+01:00"} <= set(hours)
