"""Defaults that make a cluster's saving something other than it seems are pointed out."""

import pytest

from benchmarks.clusters import write_study
from tests.support.commands import summary_of, tieline
from tests.support.studies import cluster, days_from, line, mw, outages, site, store
from tieline.launch.table import closing_table
from tieline.studies.load import load_study
from tieline.studies.overview import load_for_check, notices_of

BUS = {"name": "street", "members": ["A", "B"], "capacity": "5 MW"}
LIMITED = BUS | {"import_limit": "4 MW"}
PAID = {"export_price": "10 USD/MWh"}
PEAKY = site(mw(1, 3, 1, 1), grid=PAID)
FLAT = site("0.5 MW", grid=PAID)


def notices(folder, first=FLAT, second=FLAT, **keys):
    write_study(folder, cluster(**keys), {"A": first, "B": second})
    return notices_of(load_study(folder), str(folder), None)


@pytest.mark.parametrize(
    ("first", "bus", "words"),
    [
        (PEAKY, {}, "A has 2 MW of this bus's `import_limit`, but a load of 3 MW at 01:00"),
        (PEAKY, {"margin": "0.4 MW"}, "at least 1.2 MWh"),
        (PEAKY, {"shares": {"A": 5, "B": 3}}, "at least 0.5 MWh"),
        (PEAKY, {"shares": {"A": 3, "B": 1}}, None),
        (PEAKY | {"storage": [store(0.25)]}, {}, "at least 0.75 MWh"),
        (PEAKY | {"storage": [store(1)]}, {}, None),
        (site(mw(1, 3, 1, 1), limit="2 MW", grid=PAID), {}, None),
    ],
)
def test_a_share_that_cannot_serve_the_load(tmp_path, first, bus, words):
    found = notices(tmp_path, first, buses=[LIMITED | bus], exchange="always")
    assert [words in each.cause and "`shares`" in each.fix for each in found] == [True] * bool(
        words
    )


@pytest.mark.parametrize(
    ("keys", "count"),
    [
        ({"buses": [BUS]}, 1),
        ({"buses": [LIMITED]}, 1),
        ({"tie_lines": [line()], "exchange": "islanded_only"}, 1),
        ({"buses": [LIMITED], "exchange": "islanded_only"}, 0),  # only the limit is shared
        ({"buses": [BUS], "exchange": "always"}, 0),
        ({"buses": [BUS], "islanding": outages()}, 0),
        ({}, 0),
    ],
)
def test_links_that_never_carry_anything(tmp_path, keys, count):
    assert ["`exchange: always`" in each.fix for each in notices(tmp_path, **keys)] == [
        True
    ] * count


SUNNY = FLAT | {"renewables": [{"name": "roof", "power": "1 MW"}]}


@pytest.mark.parametrize(
    ("first", "second", "links", "count"),
    [
        (site(price="60 USD/MWh"), FLAT, {"buses": [BUS]}, 1),
        (site(price="60 USD/MWh"), FLAT, {"tie_lines": [line()]}, 1),
        (site(), SUNNY, {"buses": [BUS]}, 1),
        (site(), site(), {"buses": [BUS]}, 0),
        (site(price="60 USD/MWh"), FLAT, {"buses": [BUS | {"fee": "10 USD/MWh"}]}, 0),
        (site(price="60 USD/MWh"), FLAT, {"tie_lines": [line(loss=0.2)]}, 0),
        (site(grid={"export_limit": "0 kW"}), SUNNY, {"buses": [BUS]}, 0),
        (site(grid={"export_price": "50 USD/MWh"}), SUNNY, {"buses": [BUS]}, 0),
    ],
)
def test_exports_at_the_import_price_that_open_a_resale(tmp_path, first, second, links, count):
    found = notices(tmp_path, first, second, exchange="always", **links)
    assert ["`export_price`" in each.fix and "so A can" in each.cause for each in found] == [
        True
    ] * count


def test_an_owner_who_cannot_see_the_other_tariffs_is_told_of_the_resale(tmp_path):
    assert notices(tmp_path, site(), site(), exchange="always", buses=[BUS]) == []
    own = str(tmp_path / "A")
    (notice,) = notices_of(load_for_check(own, None, None), own, None)
    assert "`export_price`" in notice.fix


def test_a_saving_that_is_lost_load_is_named_wherever_it_shows(tmp_path):
    """Alone, A sheds 1 MW for 6 h a day at 1,000 USD/MWh. Serving that costs 50 USD/MWh."""
    keys = days_from("2026-06-01") | {"buses": [LIMITED], "exchange": "always"}
    study, out = write_study(tmp_path / "study", keys, {"A": PEAKY, "B": FLAT}), tmp_path / "out"

    said = tieline("run", study, "--out", out, "--days", "2").stdout

    members, day = summary_of(out)["microgrids"], out / "2026-06-01"
    assert [members[name]["lost_load_saving"] for name in "AB"] == pytest.approx([12_000, 0])
    for text in (said, (out / "report.html").read_text()):
        assert "counts 12,000.00 USD that is not money" in text
        assert "the cost is 600.00 USD higher than alone" in text
    for folder in (day, day / "A"):
        assert "counts 6,000.00 USD that is not money" in (folder / "report.html").read_text()
    for folder in (day / "B", day / "coordinator"):
        assert "not money" not in (folder / "report.html").read_text()

    summary = summary_of(day)
    own, other = summary["microgrids"].values()
    for key, large in (("unserved_outside_outage_mwh", 0), ("curtailed_mwh", 2)):
        own[key], other[key] = 0.003, large
        rows = closing_table(summary, day).splitlines()
        assert (rows[3].split()[-1], rows[5].split()[-1]) == ("kWh", "3.00")
