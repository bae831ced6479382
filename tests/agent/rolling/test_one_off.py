"""A one-off run from any step, and from a measured state."""

import json
from dataclasses import replace

import pytest

from benchmarks.clusters import write_study
from benchmarks.in_process import negotiate
from tests.support import commands
from tests.support.solving import solve_negotiated
from tests.support.studies import OVERNIGHT, cluster, days_from, generator, prices, site, store
from tieline.cli.flags import day_of
from tieline.studies.load import load_study
from tieline.studies.overview import notices_of
from tieline.studies.vary import write_variant
from tieline.verify import verify
from tieline_agent.devices.schedule import Signal
from tieline_agent.results.folder import write_results
from tieline_agent.rolling.one_off import start_of
from tieline_agent.site.carry import Origin, starting_from
from tieline_protocol.cluster.timeline import Timeline
from tieline_protocol.errors import InputError

BATTERY = store(initial_energy="1 MWh", final_energy="initial", floor="0.5 MWh")
HOME = site(price=prices(20, 80, 30, 90), storage=[BATTERY], grid={"peak_so_far": "3 MW"})


def started(folder, after=None, **measured):
    if measured:
        (folder / "A/measured.json").write_text(json.dumps(measured))
    study = load_study(folder)
    timeline = Timeline.of(study.cluster)
    state = start_of(folder / "A", study.sites["A"], timeline, after)
    return starting_from(study.sites["A"], state, timeline), state


def later(folder, start):
    """A study from that time, and the results of the four hours from midnight."""
    solve_negotiated(write_study(folder / "first", cluster(), {"A": HOME}), folder / "out")
    keys = cluster(horizon={"start": f"2026-06-01 {start}", "length": "4 h"})
    return write_study(folder / "later", keys, {"A": HOME}), folder / "out"


def test_after_gives_the_state_at_any_of_its_steps_and_says_that_it_was_used(tmp_path, caplog):
    found, _ = started(*later(tmp_path, "01:00"))
    assert found.storage[0].initial_energy == pytest.approx(2)
    assert (
        "`initial_energy: 2 MWh`, from --after. The 1 MWh in microgrid.yaml is not" in caplog.text
    )


def test_a_measurement_comes_before_after(tmp_path, caplog):
    reading = {"time": "2026-06-01T00:55Z", "devices": {"S": {"energy_kwh": 700}}}
    found, _ = started(*later(tmp_path, "01:00"), **reading)
    assert found.storage[0].initial_energy == pytest.approx(0.7)
    assert "from measured.json. The 2 MWh from --after is not used." in caplog.text


def test_every_kind_of_device_is_carried_from_the_middle_of_a_night(tmp_path):
    unit = generator(10, 1, min="0.5 MW", min_up="30 h", initial_state="on", initial_time="2 h")
    sites = {"A": OVERNIGHT | {"generators": [unit]}}
    first = write_study(tmp_path / "first", days_from("2026-06-01 12:00"), sites)
    dispatch = solve_negotiated(first, tmp_path / "out").deals["A"].schedule.dispatch
    study = write_study(tmp_path / "later", days_from("2026-06-01 23:00"), sites)
    found, _ = started(study, tmp_path / "out")
    pump = dispatch[Signal("adjustable_load", "pump", "power")]
    assert found.adjustable_loads[0].delivered == pytest.approx(pump[10]) == 1
    car, tank = found.vehicles[0], found.buffered_loads[0]
    assert car.initial_energy == pytest.approx(dispatch[Signal("vehicle", "car", "energy")][10])
    assert tank.initial_energy == pytest.approx(
        dispatch[Signal("buffered_load", "tank", "energy")][10]
    )
    assert (found.generators[0].initial_state, found.generators[0].initial_time) == ("on", 13)


def test_a_level_under_the_floor_gives_a_plan_that_verifies(tmp_path):
    keys = cluster(horizon={"start": "2026-06-01 14:15", "length": "1 h", "step": "15 min"})
    slow = HOME | {"storage": [BATTERY | {"max": "0.6 MW"}]}
    folder = write_study(tmp_path / "study", keys, {"A": slow})
    found, state = started(folder, time="2026-06-01T14:15Z", devices={"S": {"energy_kwh": 100}})
    assert found.grid.peak_so_far == 3
    study = replace(load_study(folder), sites={"A": found})
    deal = negotiate(study).deals["A"]
    levels = deal.schedule.dispatch[Signal("storage", "S", "energy")]
    assert levels == pytest.approx([0.25, 0.4, 0.55, 0.7])
    write_results(tmp_path / "out/A", found, study.cluster, deal, "agreed", Origin(start=state))
    assert verify(folder, tmp_path / "out").violations == []


def test_a_stale_measurement_is_not_used_and_a_wrong_one_is_refused(tmp_path, caplog):
    folder = write_study(tmp_path, cluster(), {"A": HOME})
    assert started(folder, time="2026-05-31T12:00Z", devices={"S": {"energy_kwh": 700}})[1] is None
    assert "measured.json is not used" in caplog.text
    with pytest.raises(InputError, match=r"measured.json: devices.S.energy_kwh: store S cannot"):
        started(folder, time="2026-06-01T00:00Z", devices={"S": {"energy_kwh": 9000}})
    with pytest.raises(InputError, match="time: this key is missing"):
        started(folder, load_kw=1)


def test_a_reading_that_a_one_off_run_cannot_use_is_named(tmp_path, caplog):
    folder = write_study(tmp_path, cluster(), {"A": HOME})
    started(folder, time="2026-06-01T00:00Z", import_kw=5, utility_up=False)
    assert "The reading of import_kw is not used" in caplog.text
    assert "`utility_up: false` is not used" in caplog.text


def by_the_clock(folder):
    """Every series and capacity has the hour in which its step begins."""
    hours = {"unit": "MW", "values": [(6 + step) % 24 for step in range(24)]}
    sun = {"name": "sun", "power": {"file": "sun.csv", "unit": "MW"}}
    keys = cluster(horizon={"start": "2026-10-01 06:00", "timezone": "Europe/Berlin"})
    keys["buses"] = [{"name": "bus", "members": [*"AB"], "capacity": hours}]
    write_study(folder, keys, {"A": site(hours) | {"renewables": [sun]}, "B": site()})
    (folder / "A/sun.csv").write_text("\n".join(map(str, ["power", *hours["values"]])))
    return folder


@pytest.mark.parametrize(
    ("date", "hour"),
    [
        ("2026-10-03", 6),
        ("2026-10-03 14:00", 14),
        ("3 Oct 2026 00:00", 0),
        ("2026-10-03T01:00Z", 3),
    ],
)
def test_lists_keep_their_hours_when_a_run_starts_at_another(tmp_path, date, hour):
    study = load_study(by_the_clock(tmp_path), day_of(date, "2h"))
    timeline, own = Timeline.of(study.cluster), study.sites["A"]

    assert timeline.time_of(0).isoformat() == f"2026-10-03T{hour:02}:00:00+02:00"
    capacity = timeline.by_step(study.cluster.buses[0].capacity)
    for values in (own.load, own.renewables[0].power, capacity):
        assert list(values) == pytest.approx([(hour + step) % 24 for step in range(26)])


@pytest.mark.parametrize(
    ("date", "fix"),
    [("2026-10-03 14:20", '"2026-10-03 14:00"'), ("2026-10-25 02:00", "2026-10-25T02:00:00+02:00")],
)
def test_a_time_that_is_not_one_step_is_refused(tmp_path, date, fix):
    with pytest.raises(InputError, match="--date") as raised:
        load_study(by_the_clock(tmp_path), day_of(date, None))
    assert fix in raised.value.problems[0].fix


@pytest.mark.slow
def test_the_command_starts_at_any_step_and_says_which_state_it_used(tmp_path):
    study = write_study(tmp_path / "study", cluster(), {"A": HOME})
    commands.tieline("run", study, "--out", tmp_path / "first")
    reading = {"time": "2026-06-01T01:00Z", "devices": {"S": {"energy_kwh": 700}}}
    (study / "A/measured.json").write_text(json.dumps(reading))
    flags = "--date", "2026-06-01 01:00", "--after", tmp_path / "first"
    done = commands.tieline("run", study, *flags, "--out", tmp_path / "later")

    assert "from measured.json. The 2 MWh from --after is not used." in done.stderr
    own = commands.summary_of(tmp_path / "later/A")
    assert own["start_state"]["stored_mwh"] == {"S": pytest.approx(0.7)}
    assert own["utility_price_per_mwh"] == [80, 30, 90, 20]
    assert verify(study, tmp_path / "later").violations == []


def test_a_variant_keeps_the_measurement_and_check_finds_its_faults(tmp_path):
    study = write_study(tmp_path / "study", cluster(), {"A": HOME})
    started(study, time="2026-06-01T00:00Z", devices={"S": {"energy_kwh": 1500}})
    write_variant(study, small := tmp_path / "small", {"A:storage.S.capacity": "1 MWh"})

    with pytest.raises(InputError, match="store S cannot hold 1500 kWh"):
        notices_of(load_study(small), str(small), None)
