"""Today's commands open the results that the first release saved."""

import json
from collections import Counter
from datetime import date, datetime

import pytest

from tests.releases.frozen import (
    FORMAT1,
    MEMBERS,
    STUDY,
    assert_holds,
    copy_of,
    rows_of,
    stored,
    typed,
)
from tests.support.commands import summary_of, tieline
from tieline import Results, Study

DAYS = ("2026-06-01", "2026-06-02")
FOLDERS = {"day": ["day"], "days": [f"days/{day}" for day in DAYS]}
FILES = {
    **{
        table: [f"{member}/{table}.csv" for member in MEMBERS]
        for table in ("schedule", "dispatch", "commitments", "exchanges")
    },
    "scenarios": ["farm/scenarios.csv"],
    "lines": ["coordinator/exchanges.csv"],
    "rounds": ["coordinator/rounds.csv"],
}


@pytest.mark.parametrize(("run", "cost"), [("day", "273.95"), ("days", "555.42")])
def test_verify_accepts_them_and_recomputes_their_cost(run, cost):
    assert f"Expected cost {cost}" in tieline("verify", STUDY, FORMAT1 / run).stdout


def test_verify_still_finds_a_fault_in_them(tmp_path):
    days = copy_of("days", tmp_path)
    path = days / DAYS[1] / "farm/schedule.csv"
    path.write_text(path.read_text().replace("biogas,output,0.01,", "biogas,output,0.09,", 1))
    faults = Study(STUDY).verify(days)
    assert any("farm" in fault and "biogas" in fault for fault in faults), faults


def test_audit_reads_every_frame_of_the_transcripts():
    found = json.loads(tieline("audit", STUDY, FORMAT1 / "day", "--json").stdout)["microgrids"]
    released = stored("printed/audit.json")["microgrids"]
    # What is inferred from the frames may grow sharper; what they hold may not change.
    facts = ("sent", "received", "received_and_refused", "schema_faults", "quotations")
    assert_holds(found, {name: {key: released[name][key] for key in facts} for name in MEMBERS})
    estimates = [each["coordinator"] for each in found["farm"]["marginal_costs"]]
    assert estimates == pytest.approx([240, 330], rel=0.05)

    lines = tieline("audit", STUDY, FORMAT1 / "day", "--frames").stdout.splitlines()
    frames = list(map(json.loads, lines))
    counts = Counter((frame["member"], frame["direction"]) for frame in frames)
    for name, own in released.items():
        assert counts[name, "received"] == own["received"]
        assert counts[name, "sent"] == sum(each["frames"] for each in own["sent"].values())
    requests = [(frame["member"], frame["message"].get("request", {})) for frame in frames]
    payments = {name: each["payment"] for name, each in requests if each.get("kind") == "close"}
    assert_holds(payments, {"farm": -3.7340136, "school": -1.9597935, "clinic": 5.6938071})


@pytest.mark.parametrize("run", FOLDERS)
def test_report_writes_every_page_with_its_figures(run, tmp_path):
    out = copy_of(run, tmp_path)
    tieline("report", out)
    assert f"{summary_of(out)['expected_cost']:.2f}" in Results(out).report.read_text()
    for folder in (tmp_path / name for name in FOLDERS[run]):
        assert "hamlet" in (folder / "coordinator/report.html").read_text()
        for member, device in zip(MEMBERS, ("biogas", "battery", "standby"), strict=True):
            page = (folder / member / "report.html").read_text()
            assert device in page
            assert f"{abs(summary_of(folder / member)['payment']):.2f}" in page


@pytest.mark.parametrize("member", MEMBERS)
def test_outage_gives_the_playbook_that_the_release_gave(member):
    flags = "--member", member, "--at", "18:00", "--duration", "6h", "--json"
    found = json.loads(tieline("outage", FORMAT1 / "day", *flags).stdout)
    assert_holds(found, stored(f"printed/outage-{member}.json"))


@pytest.mark.parametrize("run", FOLDERS)
def test_results_gives_the_summary_and_every_cell_of_every_table(run):
    results, summary = Results(FORMAT1 / run), stored(f"{run}/summary.json")
    assert_holds(results.summary, summary)
    for table, names in FILES.items():
        paths = [FORMAT1 / folder / name for folder in FOLDERS[run] for name in names]
        saved = [typed(row) for path in paths for row in rows_of(path)]
        found = [
            {key: cell.isoformat() if type(cell) is datetime else cell for key, cell in row.items()}
            for row in results.table(table)
        ]
        assert saved
        assert_holds(found, saved, table)
    members = results.table("microgrids")
    assert [row["microgrid"] for row in members] == [*MEMBERS] * len(FOLDERS[run])
    assert sum(row["expected_cost"] for row in members) == pytest.approx(summary["expected_cost"])
    if run == "days":
        assert {row["day"] for row in members} == set(map(date.fromisoformat, DAYS))


def test_after_starts_from_the_state_in_which_they_end(tmp_path):
    last, out = FORMAT1 / "days" / DAYS[1], tmp_path / "out"
    tieline("run", STUDY, "--method=central", "--date=2026-06-03", "--after", last, "--out", out)
    starts = {member: summary_of(out / member)["start_state"] for member in MEMBERS}
    assert_holds(starts, {member: summary_of(last / member)["end_state"] for member in MEMBERS})
    assert starts["school"]["stored_mwh"]["battery"] == pytest.approx(0.006)
    assert Study(STUDY).verify(out) == []
