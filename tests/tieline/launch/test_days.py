"""Rolling from day to day, across a night on which the clocks change."""

import shutil

import pytest

from benchmarks.clusters import write_study
from tests.support.commands import run_and_verify, summary_of, tieline
from tests.support.studies import (
    EVENINGS_ARE_CHEAP,
    OVERNIGHT,
    generator,
    line,
    outages,
    site,
    store,
)
from tieline.verify import verify
from tieline_protocol.storage.files import read_csv

pytestmark = pytest.mark.slow

DAYS = ("2026-03-28", "2026-03-29", "2026-03-30")
FLAGS = ("--look-ahead=6h", "--passes=0")


@pytest.fixture(scope="module")
def rolled(tmp_path_factory):
    folder = tmp_path_factory.mktemp("days")
    cluster = {
        "currency": "USD",
        "horizon": {"start": DAYS[0], "timezone": "Europe/Berlin", "length": "1 day"},
        "islanding": outages(starts=["12:00", "23:00"]),
        "tie_lines": [line()],
    }
    unit = generator(50, 3, min="0.5 MW", min_up="4 h", min_down="3 h", ramp="1 MW/h")
    sites = {
        "A": site(price=EVENINGS_ARE_CHEAP, generators=[unit], storage=[store()]),
        "B": OVERNIGHT,
    }
    study, out = write_study(folder / "study", cluster, sites), folder / "out"
    tieline("run", study, "--out", out, "--days=3", *FLAGS)
    # As if interrupted before the last day.
    (out / "summary.json").unlink()
    shutil.rmtree(out / DAYS[2])
    first = (out / DAYS[0] / "summary.json").read_bytes()
    run_and_verify(study, out, "--days=3", *FLAGS)
    assert (out / DAYS[0] / "summary.json").read_bytes() == first
    return study, out


def test_each_day_starts_where_the_last_one_ended(rolled):
    own = [summary_of(rolled[1] / day / "A") for day in DAYS]
    assert [each["start_state"] for each in own] == [None, *(e["end_state"] for e in own[:-1])]
    total = sum(summary_of(rolled[1] / day)["expected_cost"] for day in DAYS)
    assert summary_of(rolled[1])["expected_cost"] == pytest.approx(total)


def test_the_look_ahead_fills_the_store_for_the_morning_of_a_short_day(rolled):
    def levels(day):
        rows = read_csv(rolled[1] / day / "A/schedule.csv", ("time", "quantity", "energy_mwh"))
        return [float(e) for at, what, e in rows if what == "energy" and at.startswith(day)]

    assert [len(levels(day)) for day in DAYS] == [24, 23, 24]
    assert levels(DAYS[0])[-1] == pytest.approx(2)


def test_a_car_a_tank_and_a_night_go_on_from_the_evening(rolled):
    state = summary_of(rolled[1] / DAYS[2] / "B")["start_state"]
    assert state["vehicles_mwh"]["car"] == pytest.approx(1 + 3)
    assert state["buffered_mwh"]["tank"] == pytest.approx(1.5)
    assert state["adjustable_loads"]["pump"] == {"delivered_mwh": pytest.approx(2), "is_on": True}


def test_verify_finds_a_day_that_started_afresh(rolled, tmp_path):
    study, out = rolled[0], shutil.copytree(rolled[1], tmp_path / "out")
    shutil.rmtree(out / DAYS[2])
    tieline("run", study, "--out", out / DAYS[2], "--date", DAYS[2], *FLAGS)
    # The new day also no longer adds up to the run's total.
    assert {each.family for each in verify(study, out).violations} == {"seam", "cost"}


def test_a_run_is_not_resumed_with_other_options(rolled, tmp_path):
    out = shutil.copytree(rolled[1], tmp_path / "out")
    (out / "summary.json").unlink()
    said = tieline("run", rolled[0], "--out", out, "--days=3", expect=2).stderr
    assert "other options" in said


def test_a_day_cannot_follow_one_that_is_not_the_day_before(rolled, tmp_path):
    flags = ("--date", DAYS[2], "--after", rolled[1] / DAYS[0])
    assert "--after" in tieline("run", rolled[0], "--out", tmp_path, *flags, expect=2).stderr
