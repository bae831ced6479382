import base64
import csv
import json
import random
import shutil
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest

import tieline
from benchmarks.clusters import write_study
from tests.support import commands
from tests.support.studies import line, site
from tieline_agent.results.meter_record import Agreed, MeterRow, append_rows, read_month
from tieline_protocol.messages.fixed_point import to_amounts
from tieline_protocol.transport.keys import make_pair

MONTH, OWNERS = "2026-10", "ABCD"
START = datetime.fromisoformat("2026-10-24T22:00Z")  # the clocks go back that night


def hour(count):
    return (START + timedelta(hours=count)).astimezone(ZoneInfo("Europe/Berlin"))


def records(folder, rows):
    """A, B and C share a bus, and D is on a lossy line from C."""
    keys = {
        "currency": "USD",
        "horizon": {"start": "2026-06-01", "timezone": "Europe/Berlin"},
        "exchange": "always",
        "buses": [{"name": "bus", "members": [*"ABC"], "capacity": "4 MW", "fee": "2 USD/MWh"}],
        "tie_lines": [line("C", "D", loss=0.2, fee="1 USD/MWh")],
    }
    write_study(folder, keys, dict.fromkeys(OWNERS, site()))
    for name in OWNERS:
        append_rows(folder / name, rows.get(name) or [row(0, 0.0)])
    return folder


def row(count, metered, side=0.0, **links):
    agreed = {name: Agreed(*each) for name, each in links.items()}
    return MeterRow(hour(count), 1.0, "agreed", metered, agreed, side, 82.0, 20.0)


def random_records(folder, seed):
    """With missing steps, unread meters, and members that follow different agreements."""
    draw = random.Random(seed)

    def any_row(name, count):
        links = {"A": ["bus"], "B": ["bus"], "C": ["D", "bus"], "D": ["C"]}[name]
        agreed = {to: (draw.uniform(-1, 1), draw.uniform(-9, 90)) for to in links}
        agreed = {to: each for to, each in agreed.items() if draw.random() < 0.7}
        metered = draw.uniform(-6, 6) if draw.random() < 0.9 else None
        return row(count, metered, draw.uniform(-1, 1), **agreed)

    rows = {n: [any_row(n, t) for t in range(30) if draw.random() < 0.9] for n in OWNERS}
    return records(folder, rows)


def due(bill):
    return {name: pytest.approx(own["amount_due"]) for name, own in bill["owners"].items()}


def test_a_bus_shares_the_lesser_of_surplus_and_need_pro_rata_within_its_capacity(tmp_path):
    metered = {"A": -2.0, "B": 1.0, "C": 9.0}
    folder = records(tmp_path, {n: [row(0, mwh, bus=(0, 50))] for n, mwh in metered.items()})
    bill = tieline.bill(folder, MONTH)

    assert due(bill) == {"A": -100, "B": 0.4 * 52, "C": 1.6 * 52, "D": 0}
    assert bill["owners"]["C"]["utility_cost"] == pytest.approx(7.4 * 82)
    assert bill["steps"] == 31 * 24 + 1


def test_a_line_is_billed_for_what_both_ends_have_and_a_step_with_no_price_halfway(tmp_path):
    rows = {
        "A": [row(0, -1.0)],
        "B": [row(0, 1.0)],
        "C": [row(0, -1.0, D=(-1, 30))],
        "D": [row(0, 1.0, C=(1, 30))],
    }
    bill = tieline.bill(records(tmp_path, rows), MONTH)

    assert due(bill) == {"A": -50, "B": 52, "C": -0.8 * 30, "D": 0.8 * 31}
    page = (tmp_path / "bills" / MONTH / "report.html").read_text()
    assert "The records of C and D differ by" in page
    assert "in steps with no agreed price" in page


@pytest.mark.parametrize("seed", range(4))
def test_statements_sum_to_the_fees_whatever_the_records_hold(tmp_path, seed):
    owners = tieline.bill(random_records(tmp_path, seed), MONTH)["owners"]

    fees = sum(own["fees"] for own in owners.values())
    assert sum(own["amount_due"] for own in owners.values()) == pytest.approx(fees)
    assert fees > 0
    for name, own in owners.items():
        with (tmp_path / "bills" / MONTH / name / "statement.csv").open() as file:
            items = [float(each["amount"]) for each in csv.DictReader(file)]
        assert sum(items) == pytest.approx(own["amount_due"])


class Apart:
    """Each owner on a host of its own, with one folder in common."""

    def __init__(self, root):
        self.root, self.everyone = root, random_records(root / "everyone", 7)
        for name in OWNERS:
            make_pair(root / "keys", name)
            shutil.copytree(self.everyone / name, root / name / name)
            shutil.copy(self.everyone / "cluster.yaml", root / name)

    def ask(self, name, **more):
        given = {"keys": self.root / "keys", "sums": self.root / "sums"} | more
        return tieline.statement(self.root / name, MONTH, owner=name, **given)

    def hand_over(self):
        """Whether each call gave a statement."""
        return [self.ask(name) is not None for name in "ABCDABC"]

    def handed(self, name, key):
        path = self.root / "sums" / f"{name}.{MONTH}.masked.json"
        tables = json.loads(path.read_text())["tables"]
        return np.frombuffer(base64.b64decode(tables[key]), "<u8")


def test_an_owner_gets_the_same_statement_from_masked_files_that_show_nothing_else(tmp_path):
    apart = Apart(tmp_path)
    assert apart.hand_over() == [False] * 6 + [True]

    for name, pooled in tieline.bill(apart.everyone, MONTH)["owners"].items():
        own = apart.ask(name)
        for key in ("amount_due", "bought_mwh", "sold_mwh", "side_payments", "utility_cost"):
            assert own[key] == pytest.approx(pooled[key], abs=1e-4)
    a, b, c = (apart.handed(name, "bus bus") for name in "ABC")
    ends = apart.handed("C", "line 0"), apart.handed("D", "line 0")
    assert abs(to_amounts(a + b + c))[:-1].max() < 100
    for words in (a, a + b, a - b, b + c, *ends, ends[0] + ends[1], ends[0] - ends[1], a - ends[0]):
        assert (abs(to_amounts(words)) < 100).mean() < 0.001


def test_a_changed_record_is_refused_and_a_new_start_has_new_masks(tmp_path):
    apart = Apart(tmp_path)
    apart.hand_over()
    first = {name: apart.handed(name, "bus bus") for name in "ABC"}
    append_rows(tmp_path / "A" / "A", [row(40, 1.0)])

    with pytest.raises(tieline.InputError, match="empty --sums folder"):
        apart.ask("A")
    assert (apart.handed("A", "bus bus") == first["A"]).all()
    shutil.rmtree(tmp_path / "sums")  # nothing is left to remember the first masks by
    apart.hand_over()
    for name, before in first.items():
        assert (abs(to_amounts(apart.handed(name, "bus bus") - before)) < 100).mean() < 0.001
    assert apart.ask("A")["owner"] == "A"


def test_other_keys_give_an_error_and_no_wrong_statement(tmp_path):
    apart = Apart(tmp_path)
    apart.ask("A")
    for half in ("public", "secret"):
        (tmp_path / "keys" / f"B.{half}").unlink()
    make_pair(tmp_path / "keys", "B")
    apart.ask("B"), apart.ask("D")

    with pytest.raises(tieline.InputError, match=r"not A's file for this .* set of keys"):
        apart.ask("C")


@pytest.mark.parametrize(("name", "key"), [("A", "bus bus"), ("D", "line 0")])
def test_one_damaged_figure_gives_an_error_and_no_wrong_statement(tmp_path, name, key):
    apart = Apart(tmp_path)
    apart.hand_over()
    words, path = apart.handed(name, key).copy(), tmp_path / "sums" / f"{name}.{MONTH}.masked.json"
    words[600] ^= np.uint64(2**30)
    content = json.loads(path.read_text())
    content["tables"][key] = base64.b64encode(words.tobytes()).decode()
    path.write_text(json.dumps(content))

    with pytest.raises(tieline.InputError, match="a masked file is damaged"):
        apart.ask("C")
    apart.ask(name)
    assert apart.ask("C")["owner"] == "C"


def test_a_record_outlives_a_cut_line_a_repeated_step_and_a_new_link(tmp_path):
    append_rows(tmp_path, [row(2, 1.0), row(3, None)])
    with (tmp_path / "meter" / f"{MONTH}.csv").open("a") as file:
        file.write("1,2026-10-25T04:00:00+01:00,1.0,agreed,0.")
    assert len(read_month(tmp_path, MONTH)) == 2
    append_rows(tmp_path, [row(3, 2.0)])
    append_rows(tmp_path, [row(4, 3.0, bus=(1, 50))])

    found = read_month(tmp_path, MONTH)
    assert [each.metered_mwh for each in found] == [1, 2, 3]
    assert [each.links for each in found] == [{}, {}, {"bus": (1, 50)}]


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("\n1,", "\n2,", "csv:2: the row has format 2"),
        ("agreed,0,", "agreed,nan,", "csv:2: this is no row .* `metered_mwh` is .nan."),
        (",hours,", ";hours;", "csv:1: its header has no column `time`"),
        (":00:00+", ":10:00+", "is no step of this cluster's month"),
    ],
)
def test_a_bad_row_is_named(tmp_path, old, new, words):
    path = records(tmp_path, {}) / "A" / "meter" / f"{MONTH}.csv"
    path.write_text(path.read_text().replace(old, new))

    with pytest.raises(tieline.InputError, match=words):
        tieline.bill(tmp_path, MONTH)


def test_a_missing_record_stops_the_bill_and_the_fix_works(tmp_path):
    path = random_records(tmp_path, 1) / "B" / "meter" / f"{MONTH}.csv"
    path.unlink()
    with pytest.raises(tieline.InputError, match="make an empty file"):
        tieline.bill(tmp_path, MONTH)
    path.touch()

    assert "Sum, which is the fees" in commands.tieline("bill", tmp_path).stdout
