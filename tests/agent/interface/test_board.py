import logging
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support.plans import SetClock, at, home_board, home_plan, plans_of, state_of, write_homes
from tieline_agent.interface import history, readings
from tieline_agent.interface.board import Board, NotReadyError
from tieline_agent.interface.page.words import headline
from tieline_agent.rolling.measurement import Measurement
from tieline_protocol.errors import BadValueError


def battery(**keys):
    return {"battery": keys}


def alerts(board):
    return {each.key: each.text for each in board.alerts()}


def test_a_plan_waits_for_its_time_and_a_newer_one_replaces_it(tmp_path):
    board, clock = home_board(tmp_path)
    board.publish(replace(home_plan(), holds_from=at(3), run="own", status="alone"))
    board.publish(replace(home_plan(), holds_from=at(1), run="r2"))
    board.publish(replace(home_plan(), holds_from=at(2), run="r3"))
    runs = []
    for clock.hours in (0.999, 1, 2, 3.5):
        runs.append(board.setpoints().run)
    assert runs == ["r1", "r2", "r3", "r3"]


@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.lists(st.tuples(st.integers(0, 2), st.integers(-3, 6)), min_size=1, max_size=12))
def test_the_plan_in_force_is_the_last_published_that_has_begun(turns):
    clock, published = SetClock(0), []
    board = Board("A", clock)
    for passed, lead in turns:
        clock.hours += passed / 8
        published.append(replace(home_plan(), holds_from=at(clock.hours + lead / 8)))
        board.publish(published[-1])
        begun = [each for each in published if each.holds_from <= clock()]
        assert board.plan() is (begun[-1] if begun else None)


def test_an_outage_turns_to_the_playbook_at_once_and_keeps_its_start(tmp_path):
    board, clock = home_board(tmp_path)
    heard = []
    board.listeners.append(lambda: heard.append(board.setpoints().outage))
    for clock.hours, is_up in ((0.5, False), (0.7, False), (0.8, None)):
        board.measure(Measurement(utility_up=is_up, load_kw=1))
    assert (board.outage_since, board.setpoints().utility_kw) == (at(0.5), 0)
    assert set(alerts(board)) == {"outage", "shedding"}
    board.measure(Measurement(utility_up=True))
    assert (heard, alerts(board)) == (["playbook", None], {})


def test_a_reading_older_than_the_last_of_its_quantity_is_refused(tmp_path):
    board, _ = home_board(tmp_path)
    board.measure(Measurement(time=at(0.4), utility_up=True))
    board.measure(Measurement(time=at(0.1), load_kw=1))
    assert [each.time for each in board.take_measurements()] == [at(0.4), at(0.1)]
    before = state_of(board)
    with pytest.raises(BadValueError, match="a newer utility_up"):
        board.measure(Measurement(time=at(0.3), utility_up=False, load_kw=2))
    assert state_of(board) == before


def test_a_clock_that_is_a_little_off_blocks_no_later_reading(tmp_path):
    board, clock = home_board(tmp_path)
    assert board.measure(Measurement(time=at(0.51), load_kw=1)) == at(0.5)
    assert board.measure(Measurement(load_kw=2)) == at(0.5)
    clock.hours = 0.4
    assert board.measure(Measurement(load_kw=3)) == at(0.4)


def test_a_step_has_the_mean_of_its_powers_and_its_last_level(tmp_path):
    board, clock = home_board(tmp_path)
    for clock.hours, value in ((0.5, 1), (1, 2), (1.5, 4)):
        board.measure(Measurement(load_kw=value, devices=battery(energy_kwh=value)))
    first, second = board.view().history
    assert (first.planned.load_kw, first.measured(None, "load_kw")) == (1, 1.5)
    assert (first.measured("battery", "energy_kwh"), second.measured(None, "load_kw")) == (2, 4)


def test_what_is_held_is_bounded_and_a_rare_reading_outlasts_a_flood(tmp_path, monkeypatch):
    monkeypatch.setattr(readings, "MOST_WAITING", 20)
    monkeypatch.setattr(history, "KEPT_STEPS", 2)
    board, clock = home_board(tmp_path)
    board.measure(Measurement(devices=battery(energy_kwh=3)))
    for turn in range(200):
        clock.hours += 0.015
        board.measure(Measurement(load_kw=turn / 10))
    taken = board.take_measurements()
    assert (len(taken) <= 20, len(board.view().history)) == (True, 2)
    assert (taken[0].devices["battery"].energy_kwh, taken[-1].load_kw) == (3, 19.9)


def test_before_the_first_plan_it_is_not_healthy_and_soon_says_so():
    board = Board("A", clock := SetClock())
    with pytest.raises(NotReadyError):
        board.measure(Measurement(load_kw=1))
    assert (board.failure(), alerts(board)) == ("No plan is in force.", {})
    clock.hours += 0.1
    assert list(alerts(board)) == ["no_plan"]


def test_a_plan_that_is_not_renewed_warns_before_it_ends_and_is_logged_once(tmp_path, caplog):
    board, clock = home_board(tmp_path)
    found = []
    with caplog.at_level(logging.INFO, "tieline"):
        for clock.hours in (1.5, 3.2, 3.4, 4):
            board.measure(Measurement(devices=battery(energy_kwh=1)))
            found.append(list(alerts(board)))
    assert found == [[], ["plan_runs_out"], ["plan_runs_out"], ["no_plan"]]
    assert [each.event for each in caplog.records] == ["alert", "alert_cleared", "alert"]


def test_a_sensor_that_falls_silent_or_never_spoke_is_named(tmp_path):
    board, clock = home_board(tmp_path)
    board.measure(Measurement(load_kw=1, utility_up=True))
    clock.hours = 2.6
    found = alerts(board)
    assert "2 h or more: load_kw." in found["measurements_stopped"]
    assert "for battery" in found["level_unknown"]
    board.measure(Measurement(load_kw=1, devices=battery(energy_kwh=1)))
    assert alerts(board) == {}


@pytest.mark.parametrize("sign", [1, -1])
def test_a_device_that_does_the_opposite_for_three_steps_is_named(tmp_path, sign):
    board, clock = home_board(tmp_path)
    for clock.hours in (0.5, 1.5, 2.5):
        power = board.setpoints().devices["battery"].power_kw
        board.measure(Measurement(devices=battery(power_kw=power if sign > 0 else -power or 2)))
    clock.hours = 3
    assert ("off_setpoint" in alerts(board)) == (sign < 0)


def test_shedding_is_announced_before_it_begins(tmp_path):
    study = write_homes(tmp_path, tie_lines=None)
    file = study / "B" / "microgrid.yaml"
    file.write_text(file.read_text().replace("20 kW", "0.25 kW"))
    board = Board("B", SetClock())
    board.publish(plans_of(study)["B"])
    assert alerts(board) == {"shedding_ahead": "The plan sheds 0.75 kW of load at 02:00."}


def test_a_price_above_the_value_of_lost_load_is_an_alert(tmp_path):
    board, _ = home_board(tmp_path)
    board.site.set_series("price", [at(2)], [31.0])
    board.publish(replace(home_plan(), site=board.site.site_at(home_plan().cluster)))
    assert alerts(board)["high_price"].startswith("At 02:00 power costs 31 USD/kWh")


def test_the_page_does_not_call_a_fallback_the_next_plan(tmp_path):
    board, _ = home_board(tmp_path)
    board.publish(replace(home_plan(), holds_from=at(3), run="", status="alone"))
    assert headline(board.view())[1].endswith("the site goes on alone from 03:00.")
    board.publish(replace(home_plan(), holds_from=at(1), run="r2"))
    assert headline(board.view())[1].endswith("The next plan holds from 01:00.")
