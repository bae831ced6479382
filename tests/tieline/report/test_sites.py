"""Vehicles, tanks, standby sets and outages at one member, in playbooks, tables and pages."""

import json
import shutil
from html import escape

import pytest

from benchmarks.clusters import write_study
from tests.releases.frozen import FORMAT1
from tests.support.browser import checked_text, opened
from tests.support.commands import summary_of, tieline
from tests.support.solving import solve_pooled
from tests.support.studies import cluster, generator, line, mw, outages, prices, site, store
from tests.support.village import DIESEL
from tieline import Results
from tieline.report import write_report
from tieline.report.outage import as_facts, as_text, find_playbook
from tieline.report.roles import in_order, role_of
from tieline.results.party import Owner
from tieline_protocol.errors import InputError

KINDS = [
    {"duration": "2 h", "probability": 0.01},
    {"duration": "2 h", "probability": 0.01, "affects": "each"},
]
CAR = {
    "name": "car",
    "capacity": "4 MWh",
    "max_charge": "1 MW",
    "plugged_in": ["01:00", "04:00"],
    "arrival_energy": "1 MWh",
    "departure_energy": "4 MWh",
    "unmet_cost": "100 USD/MWh",
}
TANK = {
    "name": "tank",
    "max": "1 MW",
    "capacity": "0.5 MWh",
    "demand": mw(0, 0, 1, 0, 0, 0),
    "unmet_cost": "100 USD/MWh",
}
KEPT = {"initial_energy": "100 %", "reserve": "100 %"}


@pytest.fixture(scope="module")
def street(tmp_path_factory):
    """From 01:00, A's store gives 1 MWh and its set 1 MWh. B has nothing but the line."""
    folder = tmp_path_factory.mktemp("street")
    unit = generator(300, 3, DIESEL, min="0.5 MW", start_time="1 h", fuel_limit="1 MWh")
    own = site(
        price=prices(40, 50, 50, 50, 50, 50),
        value_of_lost_load="9000 USD/MWh",
        generators=[unit | {"outage_only": True}],
        storage=[store(1.5, 2, floor="0.5 MWh", **KEPT)],
        inverters=[{"name": "hybrid", "max": "1 MW", "devices": ["S"]}],
        vehicles=[CAR],
        buffered_loads=[TANK],
    )
    islanding = {"durations": KINDS, "starts": ["01:00"], "recovery": "0 h"}
    keys = cluster(6, islanding=islanding, tie_lines=[line(capacity="2 MW")])
    study = write_study(folder / "study", keys, {"A": own, "B": site()})
    tieline("run", study, "--out", folder / "out", "--method", "central")
    return folder / "out"


def lines_of(book):
    return [" ".join(each.split()) for each in as_text(book).splitlines() if each]


def test_a_playbook_tells_of_every_device(street):
    book = find_playbook(street, "01:00", "A", None)
    assert lines_of(book) == [
        "A: If the utility fails at 01:00 for 2 h",
        f"What runs: {DIESEL} and S.",
        "Who helps: No one.",
        "What is shed: 0.50 MWh of the demand on tank and "
        "2.00 MWh of the charge that car should leave with.",
        f"Switching: {DIESEL} starts at 02:00.",
        f"Fuel: {DIESEL} makes 1.00 of the 1.00 MWh that its fuel allows.",
        "At a limit: S is down to its floor of 0.50 MWh by 02:00; "
        "hybrid carries its full 1.00 MW for 1 h.",
        "Afterwards: S is 1.00 MWh below the plan at 03:00.",
        "Unit 01:00 02:00",
        f"{DIESEL} MW 0.00 1.00",
        "S discharging MW 1.00 0.00",
        "Fixed load (demand) MW 1.00 1.00",
        "tank drawn from the tank MW 0.00 1.00",
        "tank unmet MW 0.00 0.50",
        "S stored MWh 0.50 0.50",
        "tank stored MWh 0.50 0.00",
        "car stored MWh 1.00 1.00",
        "Other outages start then: --affects A or --affects B.",
    ]
    facts = as_facts(book)
    assert (facts["affects"], facts["is_islanded"]) == (None, True)
    assert facts["switches"] == [
        {"device": DIESEL, "time": "2026-06-01T02:00:00+00:00", "is_on": True}
    ]
    assert facts["fuel"] == [{"device": DIESEL, "energy_mwh": pytest.approx(1), "limit_mwh": 1}]
    assert facts["shortfall"][0] == {"kind": "storage", "device": "S", "energy_mwh": 1}


def test_what_is_drawn_balances_without_what_vehicles_and_tanks_lack(street):
    book = find_playbook(street, "01:00", "A", None)
    assert len(book.shed) == 2
    for step in book.dispatch.values():
        balance = sum(role_of(signal).sign * step[signal] for signal in in_order(step))
        assert balance == pytest.approx(0, abs=1e-6)


def test_a_neighbours_outage_reads_as_one(street):
    said = tieline("outage", street / "A", "--at", "01:00", "--affects", "B").stdout
    assert said.startswith("A: If only B loses the utility at 01:00 for 2 h\n")
    assert "This site keeps the utility" in said
    assert "This site sends 2.00 MWh to B." in said
    own = lines_of(find_playbook(street, "01:00", "B", None, ["B"]))
    assert own[0] == "B: If only this site loses the utility at 01:00 for 2 h"
    assert "Who helps: A sends 2.00 MWh." in own
    assert as_facts(find_playbook(street, "01:00", "B", None, ["all"]))["scenario"] == 1
    with pytest.raises(InputError, match="--affects all, --affects A or --affects B"):
        find_playbook(street, "01:00", "B", None, ["C"])


def test_the_default_is_the_outage_that_hits_the_owner(tmp_path):
    kinds = [
        {"duration": f"{n} h", "probability": 0.1, "affects": [m]} for n, m in enumerate("AB", 1)
    ]
    kinds.append({"duration": "1 h", "probability": 0.1, "affects": ["A", "B"]})
    keys = cluster(islanding={"durations": kinds, "starts": ["00:00"]})
    study = write_study(tmp_path / "study", keys, dict.fromkeys("ABC", site()))
    solve_pooled(study, out := tmp_path / "out")
    assert find_playbook(out, "0:00", "B", "1h").scenario.affected == ("A", "B")
    assert find_playbook(out, "0:00", "A", "2h").scenario.affected == ("B",)
    assert find_playbook(out, "0:00", "C", None, ["B", "A"]).scenario.affected == ("A", "B")
    with pytest.raises(InputError, match="--affects A or --affects A --affects B"):
        find_playbook(out, "0:00", "A", None)
    with pytest.raises(InputError, match="--duration: 2 h, 1 h"):
        find_playbook(out, "0:00", "B", None)


def test_the_tables_hold_the_new_files(street):
    results = Results(street)
    assert [row["affects"] for row in results.table("scenarios")] == [None, None, "A", "B"]
    states = [row for row in results.table("outage_commitments") if row["scenario"] == 1]
    assert [(row["device"], row["is_on"]) for row in states] == [(DIESEL, False), (DIESEL, True)]
    first = results.table("endurance")[0]
    assert (first["microgrid"], first["hours"], first["is_at_least"]) == ("A", 2, False)
    earlier = Results(FORMAT1 / "days")
    assert earlier.table("endurance") == earlier.table("outage_commitments") == []


@pytest.mark.slow
def test_the_owners_page_shows_the_equipment_and_every_outage(browser, street):
    text = checked_text(browser, street / "A/report.html")
    assert text.index("How long the site lasts") < text.index("Statement")
    assert "Whole load, alone\n2 h at worst" in text
    assert "counts only on the exchange agreed" in text
    for part in ("car plugged in", "Target at departure", "tank: in and out", "Floor"):
        assert part in text
    assert f"In an outage, {DIESEL} and S may switch" in text
    with opened(browser, street / "A/report.html") as page:
        shown = page.locator(".playbook:visible h3")
        assert shown.inner_text() == "If the utility fails at 01:00 for 2 h"
        page.select_option("#hours", label="2 h at B only")
        assert shown.inner_text() == "If only B loses the utility at 01:00 for 2 h"


@pytest.mark.slow
def test_long_outages_fit_a_phone_and_paper(browser, tmp_path):
    horizon = {"start": "2026-06-01", "length": "6 h", "step": "15 min"}
    keys = cluster(horizon=horizon, islanding=outages(duration="5 h", starts=["00:00"]))
    solve_pooled(write_study(tmp_path / "study", keys, {"A": site("900 kW")}), tmp_path)
    assert len(Owner(tmp_path / "A").outages[0].outage) == 20
    assert "04:45" in checked_text(browser, write_report(tmp_path / "A"))


def test_advice_and_a_cancelled_exchange_are_shown_as_text(village, tmp_path):
    out = shutil.copytree(village, tmp_path / "out")
    members = list(summary_of(out)["microgrids"])
    cancelled = {"cancelled": dict.fromkeys(members, "uncovered")}
    advice = {"advice": [{"key": "start_time", "message": f"{DIESEL} idles."}]}
    for folder, added, expected in (
        (out, cancelled, "was cancelled, because their quotations"),
        (out / "coordinator", cancelled, "was cancelled, because their quotations"),
        (out / members[0], advice, f"<li>{escape(DIESEL)} idles.</li>"),
    ):
        (folder / "summary.json").write_text(json.dumps(summary_of(folder) | added))
        assert expected in write_report(folder).read_text()
