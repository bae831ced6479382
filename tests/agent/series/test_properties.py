"""Whatever the zone, the day, the steps and the layout, values and energy come through."""

import csv
import io

import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from tests.support.exports import expected, later, moments, read, table, value_at
from tieline_protocol.errors import InputError

SEEDED = settings(
    max_examples=80, derandomize=True, deadline=None, database=None, phases=[Phase.generate]
)
PLACES = st.sampled_from(
    [
        ("Europe/Berlin", "2026-03-29"),
        ("Europe/London", "2026-10-25"),
        ("America/New_York", "2026-03-08"),
        ("America/Denver", "2026-11-01"),
        ("America/Santiago", "2026-04-04"),
        ("America/Santiago", "2026-09-06"),
        ("Australia/Adelaide", "2026-04-05"),
        ("Asia/Kathmandu", "2028-02-29"),
        ("UTC", "2026-12-31"),
    ]
)


@SEEDED
@given(
    PLACES,
    st.sampled_from([5, 10, 15, 20, 30, 60]),
    st.sampled_from([5, 12, 15, 30, 60]),
    st.sampled_from(["start", "end"]),
)
def test_energy_is_conserved(tmp_path_factory, place, row, step, stamps):
    zone, day = place
    shift = row if stamps == "end" else 0
    text = table("Time,Load", lambda t, v: f"{later(t, shift):%F %R},{v}", moments(day, row, zone))
    power = read(tmp_path_factory.mktemp("s"), text, day, step, zone, unit="kWh", stamps=stamps)
    metered = sum(map(value_at, moments(day, row, zone, around=0)))
    assert sum(power) * step / 60 == pytest.approx(metered)


@pytest.mark.slow
@SEEDED
@given(
    place=PLACES,
    minutes=st.sampled_from([15, 30, 60]),
    date=st.sampled_from(["%F", "%d.%m.%Y", "%d-%b-%y", "%Y/%-m/%-d", "%b %-d, %Y"]),
    clock=st.sampled_from(["%R", "%T", "%-I:%M %p", "%R%z"]),
    is_split=st.booleans(),
    separator=st.sampled_from(",;\t|"),
    mark=st.sampled_from(".,"),
    quoting=st.sampled_from([csv.QUOTE_ALL, csv.QUOTE_MINIMAL]),
    direction=st.sampled_from([1, -1]),
    above=st.sampled_from([[], [["Report"], [], ["Site", "Hall 2", "3.5"]]]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
)
def test_layouts_round_trip(
    tmp_path_factory,
    place,
    minutes,
    date,
    clock,
    is_split,
    separator,
    mark,
    quoting,
    direction,
    above,
    encoding,
):
    zone, day = place
    forms = {"Date": date, "Time": clock} if is_split else {"Time": f"{date} {clock}"}
    text = io.StringIO()
    writer = csv.writer(text, delimiter=separator, quoting=quoting)
    writer.writerows([*above, [*forms, "Load", "Zähler"]])
    for moment in moments(day, minutes, zone)[::direction]:
        value = str(value_at(moment)).replace(".", mark)
        writer.writerow([*map(moment.strftime, forms.values()), value, "ok"])
    values = read(
        tmp_path_factory.mktemp("s"), text.getvalue().encode(encoding), day, minutes, zone
    )
    assert values == expected(day, minutes, zone)


@pytest.mark.slow
@SEEDED
@given(PLACES, st.randoms(), st.sampled_from(["drop", "double", "shuffle", "blank"]))
def test_a_damaged_file_is_read_rightly_or_refused(tmp_path_factory, place, random, damage):
    zone, day = place
    text = table("Time,Load", lambda t, v: f"{t:%F %R},{v}", moments(day, 60, zone))
    heading, *rows = text.splitlines()
    row = random.randrange(len(rows))
    if damage == "shuffle":
        random.shuffle(rows)
    else:
        changes = {"drop": [], "double": [rows[row]] * 2, "blank": [rows[row][:17]]}
        rows[row : row + 1] = changes[damage]
    try:
        values = read(tmp_path_factory.mktemp("s"), "\n".join([heading, *rows]), day, 60, zone)
    except InputError as error:
        assert "data.csv:" in str(error)
    else:
        assert values == expected(day, 60, zone)
