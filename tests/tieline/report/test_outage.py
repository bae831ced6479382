"""`tieline outage`."""

import json

import pytest

from tests.support import studies
from tests.support.commands import summary_of, tieline
from tests.support.solving import solve_pooled
from tests.support.village import CLINIC, FARM, SCHOOL
from tieline.report.outage import as_facts, find_playbook
from tieline_protocol.errors import InputError

STARTS = ("02:00+02:00", "02:00+01:00", "12:00", "17:00", "23:00")


def test_a_playbook_worked_out_on_paper(tmp_path):
    # At 02:00 A needs 2 MW of its 3, and the line's 1 MW leaves B 0.5 MW short.
    solve_pooled(studies.pair(tmp_path / "study"), tmp_path / "out")
    table = tieline("outage", tmp_path / "out", "--at", "2:00", "--member", "B").stdout
    assert [" ".join(line.split()) for line in table.splitlines() if line][:8] == [
        "B: If the utility fails at 02:00 for 1 h",
        "What runs: Nothing.",
        "Who helps: A sends 1.00 MWh.",
        "What is shed: 0.50 MWh of load.",
        "Unit 02:00",
        "From A MW 1.00",
        "Fixed load shed MW 0.50",
        "Fixed load (demand) MW 1.50",
    ]
    facts = json.loads(tieline("outage", tmp_path / "out/A", "--at", "02:00", "--json").stdout)
    assert facts["runs"] == [{"kind": "generator", "device": "G", "energy_mwh": pytest.approx(3)}]
    assert facts["sent_mwh"] == {"B": pytest.approx(1)}
    assert (facts["received_mwh"], facts["shed"]) == ({}, [])
    assert [step["phase"] for step in facts["steps"]] == ["outage", "after"]


def test_playbooks_add_up_to_the_summary_and_neighbours_agree(village):
    books = {
        name: [
            as_facts(find_playbook(village, at, name, duration))
            for at in STARTS
            for duration in ("1h", "180 min")
        ]
        for name in (SCHOOL, FARM, CLINIC)
    }
    for name, own in books.items():
        assert len({book["scenario"] for book in own}) == 10
        shed = sum(each["energy_mwh"] for book in own for each in book["shed"])
        assert shed == pytest.approx(summary_of(village / name)["curtailed_mwh"], abs=1e-4)
    for farm, clinic in zip(books[FARM], books[CLINIC], strict=True):
        assert farm["sent_mwh"][CLINIC] == pytest.approx(clinic["received_mwh"][FARM], abs=1e-5)


def test_a_time_in_another_zone_is_the_same_instant(village):
    book = find_playbook(village, "2026-10-25T16:00Z", FARM, "1h")
    assert as_facts(book)["start"] == "2026-10-25T17:00:00+01:00"


@pytest.mark.parametrize(
    ("at", "member", "duration", "expected"),
    [
        ("17:30", FARM, "1h", "starts at 17:30.\nGive one of 02:00, 12:00, 17:00, 23:00"),
        ("2026-10-26 17:00", FARM, "1h", "on 2026-10-25."),
        ("02:00", FARM, "1h", "2026-10-25T02:00+02:00 or 2026-10-25T02:00+01:00"),
        ("17:00", FARM, None, "Choose one with --duration: 1 h, 3 h."),
        ("17:00", FARM, "2h", "no outage of 2h"),
        ("17:00", FARM, "3", "3 has no unit"),
        ("dusk", FARM, "1h", "'dusk' is not a time"),
        ("25:00", FARM, "1h", "'25:00' is not a time"),
        ("2026-13-01 17:00", FARM, "1h", "is not a time"),
        ("17:00", None, "1h", "holds several microgrids.\nChoose one with --member"),
        ("17:00", "../x", "1h", "holds no results of ../x"),
    ],
)
def test_what_is_unclear_is_refused_with_the_choices(village, at, member, duration, expected):
    with pytest.raises(InputError) as refusal:
        find_playbook(village, at, member, duration)
    assert expected in str(refusal.value)
