"""Running totals, logs of changes, and columns that are added."""

import random
from datetime import UTC, timedelta

import numpy as np
import pytest

from tests.support.advice import follow
from tests.support.exports import (
    AUTUMN,
    DAY,
    SPRING,
    later,
    moments,
    read,
    refusal,
    running,
    table,
    use_at,
    used,
)
from tieline_agent.series.resampling.suspicions import is_running_total
from tieline_protocol import events

TOTALS = {"unit": "kWh", "readings": "cumulative"}


def meter(times, totals, heading="Time,Load", order=1, form="%F %R"):
    rows = [f"{t:{form}},{total}" for t, total in zip(times, totals, strict=True)]
    return "\n".join([heading, *rows[::order]])


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("day", [DAY, SPRING, AUTUMN])
@pytest.mark.parametrize("start", ["high", "zero", "reset", "daily"])
def test_a_running_total_is_recognised_and_read(tmp_path, start, day, order):
    times = moments(day, 30)
    resets = {"reset": times[70:71], "daily": [t for t in times if not t.hour + t.minute]}
    totals = running(times, 48_213.5 * (start in ("high", "reset")), resets.get(start, ()))
    text = meter(times, totals, order=order)
    assert follow(tmp_path, text, [0], day, 30, unit="kWh") == used(day, 30)


def test_a_running_total_given_as_power_is_told_its_unit(tmp_path):
    times = moments()
    text = meter(times, running(times), "Time,Stand (kWh)")
    assert follow(tmp_path, text, [0], column="Stand (kWh)") == used()
    assert follow(tmp_path, text, [0], column="Stand (kWh)", readings="cumulative") == used()


@pytest.mark.parametrize("rises", [0, 1, 3])
def test_a_register_that_hardly_moves_is_no_load(tmp_path, rises):
    times = moments()
    totals = [3022.358 + 0.25 * min(max(n - 35, 0), rises) for n in range(len(times))]
    found = follow(tmp_path, meter(times, totals), [0], unit="kWh")
    assert sum(found) == pytest.approx(0.25 * rises)


def test_values_that_only_look_like_a_total_are_read_on_request(tmp_path):
    times = moments()
    totals = running(times)
    assert follow(tmp_path, meter(times, totals), [1], unit="kWh") == pytest.approx(totals[24:48])


def test_power_that_only_rises_is_power(tmp_path):
    times = moments(around=0)
    squares = [t.hour**2 for t in times]
    assert read(tmp_path, meter(times, squares)) == pytest.approx(squares)


def shaped(dice, shape, hours):
    """kW at these hours."""
    noise = dice.lognormal(0, dice.choice([0.01, 0.2, 1]), len(hours))
    sun = np.maximum(np.sin((hours % 24 - 6) * np.pi / 12), 0)
    return (
        dice.choice([0.5, 40])
        * noise
        * {
            "flat": 1,
            "home": 1.2 + np.sin((hours - 12) * np.pi / 12),
            "solar": sun,
            "shop": 0.1 + (abs(hours % 24 - 13) < 5),
        }[shape]
    )


@pytest.mark.parametrize("shape", ["flat", "home", "solar", "shop"])
def test_totals_and_loads_are_told_apart(shape):
    dice = np.random.default_rng(0)
    for _ in range(300):
        step, days = dice.choice([300, 900, 3600]), dice.choice([1, 2, 9])
        times = np.arange(0, days * 86_400 + 1, step)
        energy = (shaped(dice, shape, times / 3600) * step / 3600).round(3)
        totals = np.cumsum(energy) - energy + dice.choice([0, 30, 50_000])
        resets = [[], [dice.integers(1, len(times))], np.flatnonzero(times % 86_400 == 0)[1:]]
        for at in resets[dice.integers(3)]:
            totals[at:] -= totals[at - 1]
        assert is_running_total(times, totals.round(3), "A+", True)
        assert not is_running_total(times, energy, "A+", True)


def test_readings_at_odd_moments_are_spread_over_the_time_between(tmp_path):
    dice, first = random.Random(0), moments()[0]
    seconds = sorted(dice.sample(range(72 * 3600), 900))
    times = [(first + timedelta(seconds=each)).astimezone(UTC) for each in seconds]
    text = meter(times, [500 + each / 1200 for each in seconds], form="%FT%T.000Z")
    assert read(tmp_path, text, **TOTALS) == pytest.approx([3] * 24)


def test_a_missing_reading_keeps_the_energy_and_is_pointed_out(tmp_path, monkeypatch):
    warned, times = [], moments()
    monkeypatch.setattr(events, "warn", lambda event, message: warned.append(event))
    totals = running(times)
    found = read(tmp_path, meter(times, [*totals[:30], "unavailable", *totals[31:]]), **TOTALS)
    assert found[5:7] == pytest.approx([(totals[31] - totals[29]) / 2] * 2)
    assert warned == ["readings_missing"]


@pytest.mark.parametrize("wrong", [0, 48_000, 4_821_350])
def test_a_stray_reading_is_no_reset_and_no_use(tmp_path, wrong):
    times = moments()
    totals = running(times)
    text = meter(times, [*totals[:30], wrong, *totals[31:]])
    found = follow(tmp_path, text, [0], **TOTALS)
    assert sum(found) == pytest.approx(totals[48] - totals[24])


def test_a_logger_that_often_writes_zero(tmp_path):
    times = moments()
    totals = [
        v * (t.day == 15 or t.hour % 2 == 0) for t, v in zip(times, running(times), strict=True)
    ]
    assert follow(tmp_path, meter(times, totals), [0], unit="kWh") == used()


def test_a_new_meter_that_does_not_start_at_zero(tmp_path):
    times = moments()
    totals = [1000 + 2 * n if n < 30 else 500 + 2 * n for n in range(len(times))]
    assert follow(tmp_path, meter(times, totals), [0], **TOTALS) == pytest.approx([2] * 24)


def test_values_per_row_are_not_taken_for_totals_that_restart(tmp_path):
    text = table("Time,Load", lambda t, _: f"{t:%F %R},{use_at(t)}")
    assert follow(tmp_path, text, [0], **TOTALS) == used()


def test_a_net_meter_runs_backwards(tmp_path):
    times = moments()
    totals = 31_000 + np.cumsum([0, *(-3 if 9 < t.hour < 16 else 2 for t in times[:-1])])
    text = meter(times, totals, "Time,Reading")
    found = follow(tmp_path, text, [0, 0], column="Reading", unit="kWh")
    assert found == pytest.approx([2] * 10 + [0] * 6 + [2] * 8)


def test_totals_need_the_closing_reading(tmp_path):
    times = moments(around=0)
    assert "one at its end" in refusal(tmp_path, meter(times, running(times)), **TOTALS)


def test_totals_beside_a_start_and_an_end(tmp_path):
    times = moments()
    totals = running([*times, later(times[-1])])[1:]
    rows = [f"{t:%F %R},{later(t):%F %R},{v}" for t, v in zip(times, totals, strict=True)]
    assert follow(tmp_path, "\n".join(["From,To,Load", *rows]), [0, 1], unit="kWh") == used()


def test_registers_are_added_and_each_may_restart(tmp_path):
    times = moments()
    columns = running(times), running(times, 9000, times[30:31]), running(times, 77)
    cells = [",".join(map(str, each)) for each in zip(*columns, strict=True)]
    text = meter(times, cells, "Time,T1,T2,Out")
    assert follow(tmp_path, text, [0], column=["T1", "T2"], minus="Out", unit="kWh") == used()


def test_registers_in_rows_of_their_own(tmp_path):
    times = moments()
    rows = [
        f"{t:%F %R},{name},{total}"
        for name, first in (("1.8.0", 900), ("2.8.0", 40))
        for t, total in zip(times, running(times, first), strict=True)
    ]
    assert follow(tmp_path, "\n".join(["Time,OBIS,Load", *rows]), [0, 0], unit="kWh") == used()


def test_columns_are_added_and_subtracted(tmp_path):
    text = table("Time,L1,L2,PV", lambda t, v: f"{t:%F %R},{use_at(t)},{v},{v}")
    assert read(tmp_path, text, column=["L1", "L2"], minus="PV") == used()
    assert "named twice" in refusal(tmp_path, text, column=["L1", 2])


def test_tariff_columns_that_take_turns(tmp_path):
    def row(t, _):
        return f"{t:%F %R},{use_at(t)}," if 6 < t.hour < 22 else f"{t:%F %R},,{use_at(t)}"

    assert follow(tmp_path, table("Time,HT,NT", row), [0], column=["HT", "NT"]) == used()


def log(day, seed, count=400, grain=1):
    """Moments of change, their values, and the mean of each of the day's hours."""
    dice, times = random.Random(seed), moments(day)
    seconds = [0, *sorted(dice.sample(range(grain, len(times) * 3600, grain), count))]
    values = [dice.randrange(100, 4000) for _ in seconds]
    held = np.repeat(values, np.diff([*seconds, len(times) * 3600])).reshape(-1, 3600)
    means = [row.mean() for t, row in zip(times, held, strict=True) if f"{t:%F}" == day]
    changes = [later(times[0], each / 60) for each in seconds]
    return changes, values, pytest.approx(means)


@pytest.mark.parametrize("gaps", [None, "zero", "interpolate"])
@pytest.mark.parametrize(("count", "grain"), [(12, 1), (300, 60), (3000, 1)])
def test_a_log_of_changes_is_recognised_and_read(tmp_path, count, grain, gaps):
    changes, values, means = log(DAY, count, count, grain)
    text = meter(changes, values, "Zeit,Load", -1, "%F %T")
    assert follow(tmp_path, text, [0], gaps=gaps) == means


@pytest.mark.parametrize("day", [SPRING, AUTUMN])
def test_a_log_on_the_local_clock_through_a_change(tmp_path, day):
    changes, values, means = log(day, 1, 900)
    assert follow(tmp_path, meter(changes, values, form="%F %T"), [0], day) == means


def history(*sensors):
    rows = [
        f"sensor.{name},{value},{t.astimezone(UTC):%FT%T.000Z}"
        for name, changes, values in sensors
        for t, value in zip(changes, values, strict=True)
    ]
    return "\n".join(["entity_id,state,last_changed", *rows])


def test_two_sensors_are_never_mixed(tmp_path):
    changes, values, means = log(DAY, 2)
    text = history(("house", changes, values), ("pump", *log(DAY, 3)[:2]))
    assert follow(tmp_path, text, [0], column="state", readings="on_change") == means
    assert follow(tmp_path, text, [0, 0], column="state") == means


def test_two_sensors_are_added_on_request(tmp_path):
    (*house, first), (*pump, second) = log(DAY, 2), log(DAY, 3)
    keys = {"column": "state", "readings": "on_change", "duplicates": "sum"}
    where = {"entity_id": ["sensor.house", "sensor.pump"]}
    text = history(("house", *house), ("pump", *pump))
    assert read(tmp_path, text, where=where, **keys) == pytest.approx(
        np.add(first.expected, second.expected)
    )
    assert "several series" in refusal(tmp_path, text, where=where, **keys | {"duplicates": None})


def test_unavailable_is_a_gap(tmp_path):
    changes = [later(moments()[24], minutes) for minutes in (-7, 60, 90, 1500)]
    text = history(("house", changes, [2, "unavailable", 4, 1]))
    keys = {"column": "state", "readings": "on_change"}
    for choice, second_hour in ((1, 3), (2, 2)):
        assert follow(tmp_path, text, [choice], **keys)[:3] == pytest.approx([2, second_hour, 4])
    assert 3 < follow(tmp_path, text, [0], **keys)[1] < 4


def test_the_last_value_holds_only_on_request(tmp_path):
    changes = [later(moments()[24], minutes) for minutes in (-7, 60, 120)]
    text = history(("house", changes, [2, 3, 4]))
    found = follow(tmp_path, text, [0], column="state", readings="on_change")
    assert found == pytest.approx([2, 3, *[4] * 22])


def test_an_energy_sensor_is_a_total_although_it_logs_changes(tmp_path):
    times = moments(minutes=30)
    text = history(("energy", times, running(times)))
    keys = {"column": "state", "unit": "kWh", "readings": "on_change"}
    assert follow(tmp_path, text, [0], DAY, 30, **keys) == used(DAY, 30)
