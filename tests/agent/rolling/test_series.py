"""Series at any step: as written, as set, or forecast, and never from readings to come."""

from datetime import timedelta

import msgpack
import numpy as np
import pytest

from tests.support.rolling import Rolling
from tests.support.studies import cluster, days_from, mw, site, store
from tieline_agent.rolling.forecast import forecast
from tieline_agent.rolling.measurement import Measurement
from tieline_agent.rolling.track import Track
from tieline_protocol.cluster.horizon import Horizon
from tieline_protocol.errors import BadValueError, InputError

HOURS = Horizon.model_validate({"start": "2026-06-01"})
METER = {"file": "meter.csv", "column": "kw", "unit": "kW"}
DAILY = 1000.0 + 100 * np.arange(24)


def metered(folder, values, first=-72, keys=None, **options):
    rolling = Rolling(folder, keys or cluster(24), {"A": site(METER, storage=[store()])}, **options)
    write_meter(rolling, values, first)
    return rolling


def write_meter(rolling, values, first=-72):
    rows = [f"{rolling.time(first + at).isoformat()},{kw}" for at, kw in enumerate(values)]
    (rolling.folder / "meter.csv").write_text("\n".join(["time,kw", *rows]))


def test_a_file_is_used_as_it_is_and_read_again_when_it_changes(tmp_path):
    rolling = metered(tmp_path, np.arange(200))
    assert rolling.site_at(5).load * 1000 == pytest.approx(np.arange(77, 101))
    write_meter(rolling, ["seven"] * 90 + [7] * 110)
    with pytest.raises(InputError, match=r"microgrid.yaml:\d+: load: .*meter.csv"):
        rolling.site_at(5)
    write_meter(rolling, [7] * 200)
    assert rolling.site_at(5).load == pytest.approx(0.007)


@pytest.mark.parametrize("days", [0, 400, -400])
def test_outside_its_file_a_load_follows_its_usual_day(days, tmp_path):
    rolling = metered(tmp_path, np.tile(DAILY, 4)[:80])
    assert rolling.site_at(24 * days + 3).load * 1000 == pytest.approx(np.roll(DAILY, -3))


def test_prices_repeat_their_last_day(tmp_path):
    rolling = Rolling(tmp_path, cluster(24), {"A": site(price=METER | {"unit": "USD/MWh"})})
    write_meter(rolling, np.arange(96) - 80)
    assert rolling.site_at(12).grid.price == pytest.approx([*range(4, 16), *range(-8, 4)])


def test_values_without_times_follow_the_clock_over_a_change(tmp_path):
    own = site(mw(*range(24)), price=METER | {"unit": "USD/MWh"})
    rolling = Rolling(tmp_path, days_from("2026-10-20"), {"A": own})
    (rolling.folder / "meter.csv").write_text("\n".join(["kw", *map(str, range(24))]))
    found, hours = rolling.site_at(4 * 24 + 22), [22, 23, 0, 1, 2, *range(2, 21)]
    assert found.load.tolist() == found.grid.price.tolist() == hours


@pytest.mark.parametrize("seed", range(3))
def test_no_plan_depends_on_a_reading_that_is_still_to_come(seed, tmp_path):
    dice = np.random.default_rng(seed)
    values, known = dice.uniform(0, 2000, 150).round(), int(dice.integers(1, 8))
    other = np.append(values[: 72 + known], dice.uniform(0, 9000, 78 - known).round())
    loads = []
    for name, each in (("same", values), ("other", other)):
        rolling = metered(tmp_path / name, each, is_backtest=True)
        assert rolling.site.actual(rolling.time(0), 70).load * 1000 == pytest.approx(each[72:142])
        loads.append([])
        for step in range(known + 2):
            rolling.measure(step)
            loads[-1].append(rolling.site_at(step).load.tolist())
    assert loads[0][:-1] == loads[1][:-1]
    assert loads[0][-1] != loads[1][-1]


def test_a_departure_from_the_usual_fades_and_its_error_is_counted(tmp_path):
    rolling = metered(tmp_path, np.tile(DAILY, 3))
    rolling.site_at(0)
    rolling.measure(1, load_kw=1400)
    extra = rolling.site_at(1).load * 1000 - np.roll(DAILY, -1)
    assert extra[0] > extra[1] > extra[2] > extra[12] == pytest.approx(0, abs=1)
    rolling.site_at(2)
    errors = rolling.site.forecast_errors()["load"]["next_step"]
    assert errors == pytest.approx(
        {"steps": 1, "mean_kw": 1400, "mean_error_kw": 400, "bias_kw": -400}
    )


def test_a_shop_is_forecast_to_be_shut_on_sunday():
    steps = np.arange(-28 * 24, 5 * 24 + 12)  # the horizon begins on a Monday
    opened = np.where(steps // 24 % 7 == 6, 1.0, 10.0)
    assert forecast(Track(steps, opened), np.arange(6 * 24, 7 * 24), "load", HOURS).max() < 3


def test_a_dull_morning_lowers_the_afternoon_and_not_the_night():
    days = np.random.default_rng(0).uniform(0.2, 1, 30)
    sun = np.maximum(np.sin((np.arange(24) - 6) * np.pi / 12), 0).round(9)
    past = Track.of(-30 * 24, np.append(np.outer(days, sun), 0.2 * sun[:11]))
    found = forecast(past, np.arange(11, 24), "renewable", HOURS)
    assert found[2] == pytest.approx(0.2 * sun[13], abs=0.1)
    assert not found[8:].any()


@pytest.mark.parametrize("seed", range(20))
def test_a_forecast_stays_within_its_past_whatever_the_gaps(seed):
    dice = np.random.default_rng(seed)
    steps = np.unique(dice.integers(-dice.choice([3, 30, 3000]), 0, dice.choice([1, 5, 900])))
    past = Track(steps, dice.choice([0, 1e-9, 1, 500], len(steps)) * (seed % 5 > 0))
    for kind in ("load", "renewable", "tariff"):
        found = forecast(past, np.arange(-5, 60), kind, HOURS)
        assert ((found >= 0) & (found <= past.values.max())).all()


def test_the_owners_series_comes_first_and_a_wrong_one_changes_nothing(tmp_path):
    rolling = metered(tmp_path, [1000] * 200)
    times = [rolling.time(1) + timedelta(minutes=30 * each) for each in range(4)]
    rolling.site.set_series("load", times, [2000, 4000, 5000, 5000])
    rolling.site.set_series("price", times[:1], [0.3])
    for name, stamps, values, cause in (
        ("lod", times, [1] * 4, "no series"),
        ("load", times, [1, 1, 1, -1], "negative"),
        ("load", times[::-1], [1] * 4, "do not rise"),
        ("price", times, [1, 1, 1, np.nan], "no number"),
    ):
        with pytest.raises(BadValueError, match=cause):
            rolling.site.set_series(name, stamps, values)
    found = rolling.site_at(0)
    assert found.load[:4] == pytest.approx([1, 3, 5, 1])
    assert found.grid.price[:3] == pytest.approx([50, 300, 50])


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"devices": {"T": {}}}, "no device"),
        ({"devices": {"S": {"energy_kwh": 2100}}}, "cannot hold 2100 kWh"),
        ({"devices": {"S": {"power_kw": -5000}}}, "cannot run at -5000 kW"),
        ({"devices": {"S": {"on": True}}}, "has no `on`"),
        ({"load_kw": 1e6, "devices": {"S": {"energy_kwh": 5}}}, "far more"),
    ],
)
def test_an_impossible_measurement_changes_nothing(keys, cause, tmp_path):
    rolling = metered(tmp_path, DAILY)
    before = rolling.site.save()
    with pytest.raises(BadValueError, match=cause):
        rolling.site.observe(Measurement(time=rolling.time(1), **keys))
    assert rolling.site.save() == before


def test_a_saved_history_is_bounded_and_gives_the_same_site_on_any_grid(tmp_path):
    rolling, sizes = metered(tmp_path / "first", DAILY), []
    for step in range(1, 24 * 50 + 1):
        rolling.measure(step, load_kw=500.0 + step % 24, S={"energy_kwh": 700})
        sizes.append(len(rolling.site.save()))
    assert sizes[-1] == sizes[24 * 40]
    saved, expected = rolling.site.save(), rolling.site_at(24 * 50)
    halves = cluster(horizon={"start": "2026-06-02", "length": "24 h", "step": "30 min"})
    other = metered(tmp_path / "other", DAILY, keys=halves)
    other.site.restore(saved)
    for damaged, cause in ((saved[:-9], "damaged"), (msgpack.packb({"format": 2}), "newer")):
        with pytest.raises(ValueError, match=cause):
            other.site.restore(damaged)
    found = other.site_at(48 * 49)
    assert found.load[::2] == pytest.approx(expected.load)
    assert found.storage[0].initial_energy == pytest.approx(0.7)


def test_a_load_that_its_file_shows_is_believed_and_readings_do_not_raise_the_bar(tmp_path):
    rolling = metered(tmp_path, [90_000] * 72)  # nine times the utility link's limit
    rolling.site_at(0)
    rolling.measure(1, load_kw=250_000)
    rolling.site_at(1)
    with pytest.raises(BadValueError, match="far more"):
        rolling.measure(2, load_kw=500_000)
