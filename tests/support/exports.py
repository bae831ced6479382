"""Write a series file as some program would export it, and read it back through a study."""

import io
import random
from datetime import UTC, datetime, timedelta
from itertools import pairwise

import numpy as np
import pytest
import xlsxwriter

from benchmarks.clusters import write_study
from tests.support.studies import site
from tieline.studies.load import load_study
from tieline_protocol.cluster.zones import packaged_zone
from tieline_protocol.errors import InputError

BERLIN = "Europe/Berlin"
DAY, SPRING, AUTUMN = "2026-06-15", "2026-03-29", "2026-10-25"


def moments(day=DAY, minutes=60, zone=BERLIN, around=1):
    """Every row's start on the local clock, for the day and as many `around` it on each side."""
    midnight = datetime.fromisoformat(day).replace(tzinfo=packaged_zone(zone))
    first, last = ((midnight + timedelta(days)).astimezone(UTC) for days in (-around, around + 1))
    step = timedelta(minutes=minutes)
    return [(first + n * step).astimezone(midnight.tzinfo) for n in range((last - first) // step)]


def later(moment, minutes=60):
    return (moment.astimezone(UTC) + timedelta(minutes=minutes)).astimezone(moment.tzinfo)


def value_at(moment):
    """Differs from row to row over days, so that any shift in time shows."""
    return 1 + moment.timestamp() // 300 % 997 / 4


def expected(day=DAY, minutes=60, zone=BERLIN):
    return pytest.approx([value_at(moment) for moment in moments(day, minutes, zone, around=0)])


def table(heading, row, times=None):
    """`row` makes a line from its start and its value."""
    lines = [row(moment, value_at(moment)) for moment in times or moments()]
    return "\n".join([heading, *lines, ""])


def running(times, first=48_213.5, resets=()):
    """A meter's total at each of these times. It starts again from zero at those in `resets`."""
    totals = [first]
    for earlier, moment in pairwise(times):
        hours = (moment.timestamp() - earlier.timestamp()) / 3600
        totals.append((0 if earlier in resets else totals[-1]) + use_at(earlier) * hours)
    return [round(total, 6) for total in totals]


def use_at(moment):
    """kW of a home: uneven, as `value_at` is not."""
    return round(0.2 + 2 * random.Random(moment.timestamp()).random() ** 2, 2)


def used(day=DAY, minutes=60, zone=BERLIN):
    return pytest.approx([use_at(moment) for moment in moments(day, minutes, zone, around=0)])


def workbook(**sheets):
    content = io.BytesIO()
    options = {"default_date_format": "yyyy-mm-dd hh:mm", "remove_timezone": True}
    with xlsxwriter.Workbook(content, options) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for index, row in enumerate(rows):
                sheet.write_row(index, 0, row)
    return content.getvalue()


def study_of(folder, own, day=DAY, minutes=60, zone=BERLIN, **horizon):
    horizon = {"start": day, "timezone": zone, "step": f"{minutes} min", **horizon}
    return write_study(folder, {"currency": "USD", "horizon": horizon}, {"A": own})


def read(folder, content, day=DAY, minutes=60, zone=BERLIN, horizon=None, **keys):
    """The load in kW at each step. A key that is None is left out."""
    load = {"file": "data.csv", "column": "Load", "unit": "kW", **keys}
    load = {key: value for key, value in load.items() if value is not None}
    study_of(folder, site(load), day, minutes, zone, **horizon or {})
    if content is not None:
        data = content.encode() if isinstance(content, str) else content
        (folder / "A" / load["file"]).write_bytes(data)
    return list(np.asarray(load_study(folder).sites["A"].load) * 1000)


def refusal(folder, content, *when, **keys):
    with pytest.raises(InputError) as caught:
        read(folder, content, *when, **keys)
    return str(caught.value)
