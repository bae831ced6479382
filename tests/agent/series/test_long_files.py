"""Of a long file only the days around the horizon are read, and that changes no value."""

import json
from datetime import UTC
from itertools import groupby

import numpy as np
import pytest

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
from tests.support.rolling import Rolling
from tests.support.standards import green_button, market_document, nem12, time_series, usage_point
from tests.support.studies import days_from, site
from tieline_agent.series import rows


@pytest.fixture(autouse=True)
def every_file_is_long(monkeypatch):
    monkeypatch.setattr(rows, "LONG_FILE", 50)


def by_day(times):
    return [list(each) for _, each in groupby(times, lambda moment: moment.date())]


def stamped(form, order=1):
    return lambda times: (
        table("Time;Load", lambda t, _: f"{form(t)};{use_at(t)}", times[::order]),
        {},
    )


def totals(times):
    times = [*times, later(times[-1])]
    lines = [f"{t:%F %R},{total}" for t, total in zip(times, running(times), strict=True)]
    return "\n".join(["Time,Load", *lines[::-1]]), {"unit": "kWh", "readings": "cumulative"}


def changes(times):
    lines = [f"{t.astimezone(UTC):%FT%TZ},{use_at(t)}" for t in [*times, later(times[-1])]]
    return "\n".join(["last_changed,Load", *lines]), {"readings": "on_change"}


def day_rows(times):
    lines = [
        ",".join([f"{day[0]:%d/%m/%Y}", *(str(use_at(t)) for t in day)]) for day in by_day(times)
    ]
    return "\n".join([",".join(["Date", *map(str, range(1, 26))]), *lines]), {"column": None}


def periods(times):
    lines = [
        f"{t:%Y;%m;%d};{n + 1};{use_at(t)}" for day in by_day(times) for n, t in enumerate(day)
    ]
    return "\n".join(lines), {"column": 5}


def on_market_time(times):
    days = by_day(moments(f"{times[len(times) // 2]:%F}", 60, "Etc/GMT-10", len(times) // 48))
    channel = "6001", "E1", "kWh", 60, [t for day in days for t in day], use_at
    return nem12([channel]), {"column": None, "unit": "kWh"}


LAYOUTS = {
    "iso": stamped(lambda t: f"{t:%F %R}"),
    "newest first": stamped(lambda t: f"{t:%d.%m.%Y %R}", -1),
    "unpadded": stamped(lambda t: f"{t.month}/{t.day}/{t:%y %-I:%M %p}"),
    "month names": stamped(lambda t: f"{t:%a, %-d %B %Y %R %z}"),
    "clock first": stamped(lambda t: f"{t:%R %d/%m/%Y}"),
    "unix": stamped(lambda t: f"{t.timestamp() * 1000:.0f}"),
    "compact": stamped(lambda t: f"{t:%Y%m%d%H%M}"),
    "totals": totals,
    "changes": changes,
    "day rows": day_rows,
    "periods": periods,
    "json": lambda times: (
        json.dumps([{"t": t.isoformat(), "Load": use_at(t)} for t in times]),
        {},
    ),
    "nem12": on_market_time,
    "green button": lambda times: (
        green_button(usage_point(1, times, lambda t: use_at(t) * 1000)),
        {"column": None, "unit": "Wh"},
    ),
    "market": lambda times: (
        market_document(time_series(times, use_at, curve="A03")),
        {"column": None, "unit": "MW"},
    ),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_day_among_many(tmp_path, layout):
    text, keys = LAYOUTS[layout](moments("2026-10-20", around=14))
    for day in ("2026-10-08", AUTUMN):
        assert read(tmp_path, text, day, **keys) == used(day)
    assert "its rows cover 2026-10-0" in refusal(tmp_path, text, "2026-12-01", **keys)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_live_site_reads_its_file_and_forecasts_past_the_end(tmp_path, layout):
    text, keys = LAYOUTS[layout](moments("2026-03-10", around=30))
    load = {"file": "meter", "column": "Load", "unit": "kW"} | keys
    own = site({key: value for key, value in load.items() if value})
    keys = days_from(SPRING)
    keys["horizon"]["timezone"] = "Europe/Berlin"
    (tmp_path / "A").mkdir()
    (tmp_path / "A" / "meter").write_text(text)
    rolling = Rolling(tmp_path, keys, {"A": own})
    assert list(rolling.site_at(0).load[:23] * 1000) == used(SPRING)
    assert 0.4 < np.mean(rolling.site_at(24 * 90).load * 1000) < 1.4


def test_a_gap_of_many_days_is_filled_from_its_ends(tmp_path):
    times = moments(around=20)
    text = table("Time,Load", lambda t, _: f"{t:%F %R},{'' if 5 < t.day < 25 else t.day}", times)
    assert read(tmp_path, text, gaps="previous") == pytest.approx([5] * 24)
    assert np.mean(read(tmp_path, text, gaps="interpolate")) == pytest.approx(15)


def test_what_far_days_show_still_counts(tmp_path):
    text = table("Time,Load", lambda t, v: f"{t:%F %R},{v}", moments(DAY, 60, "Etc/GMT-1", 90))
    assert "a time that Europe/Berlin skips" in refusal(tmp_path, text)
    ends = table("Time,Load", lambda t, v: f"{later(t):%F %R},{v}", moments(around=20))
    assert "`stamps: end`" in refusal(tmp_path, ends)
    assert "running total" in refusal(tmp_path, totals(moments(around=20))[0], unit="kWh")
