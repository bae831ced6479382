"""Every kind of page, in a real browser."""

import shutil

import pytest

from benchmarks.clusters import write_study
from tests.support import studies
from tests.support.browser import checked_text, opened
from tests.support.commands import summary_of, tieline
from tests.support.parties import Deployment
from tests.support.village import BATTERY, CLINIC, DIESEL, FARM, SCHOOL, TITLE
from tieline.report import rebuild_reports, write_report
from tieline.report.outage import as_facts, as_text, find_playbook
from tieline_protocol.errors import InputError
from tieline_protocol.exits import ExitCode


def test_the_run_page_starts_with_the_answer(browser, village):
    members = summary_of(village)["microgrids"]
    saved = {n: m["cost_alone"] - m["expected_cost"] - m["payment"] for n, m in members.items()}
    text = checked_text(browser, village / "report.html")
    title, span, answer = [line for line in text.splitlines() if line][:3]
    assert title == TITLE
    assert span.startswith("25 h from 25 October 2026")
    assert answer.startswith(f"The cluster saves {sum(saved.values()):,.2f} €")
    for name, member in members.items():
        shed = [1000 * member[key] for key in ("curtailed_mwh", "curtailed_alone_mwh")]
        assert "\t".join([name, *(f"{each:z,.2f}" for each in (saved[name], *shed))]) in text
    for part in ("Tie lines", "Flow during an outage kW", "Price during an outage €/kWh"):
        assert part in text
    assert "Convergence" in text


def test_links_lead_to_the_owners_pages_whatever_their_names(browser, village):
    with opened(browser, village / "report.html") as page:
        for name in (SCHOOL, FARM, CLINIC):
            page.get_by_role("link", name=name).click()
            assert page.inner_text("h1") == f"Microgrid {name}"
            page.go_back()
        assert page.pdf().startswith(b"%PDF")


def test_an_owners_page_has_its_own_devices_as_text_and_no_others(browser, village):
    school, farm = (checked_text(browser, village / n / "report.html") for n in (SCHOOL, FARM))
    for part in ("Statement", "Dispatch kW", "Commitments", "Stored energy", "Reserve", BATTERY):
        assert part in school
    assert f"Saving\t{summary_of(village / SCHOOL)['statement']['gain']:z,.2f}" in school
    assert DIESEL in farm
    assert "onerror" not in (village / SCHOOL / "report.html").read_text()


def test_the_explorer_shows_the_chosen_outage(browser, village):
    with opened(browser, village / CLINIC / "report.html") as page:
        shown = page.locator(".playbook:visible")
        assert shown.locator("h3").inner_text() == "If the utility fails at 17:00 for 3 h"
        page.select_option("#start", label="02:00 (UTC+01:00)")
        page.select_option("#hours", label="1 h")
        facts = as_facts(find_playbook(village / CLINIC, "2026-10-25T02:00+01:00", None, "1h"))
        assert shown.locator("dd").all_inner_texts() == [
            "Nothing.",
            f"{FARM} sends {1000 * facts['received_mwh'][FARM]:.2f} kWh.",
            f"{1000 * facts['shed'][0]['energy_mwh']:.2f} kWh of load.",
        ]
        page.click("#later")
        assert shown.locator("h3").inner_text() == "If the utility fails at 12:00 for 1 h"
        for _ in range(3):
            page.click("#earlier")
        page.select_option("#hours", label="3 h")
        assert (
            shown.locator("h3").inner_text().endswith("23:00 for 3 h (planned for the first 1 h)")
        )
        page.emulate_media(media="print")
        assert shown.count() == 1
        assert not page.is_visible("#start")


def test_without_scripts_the_hardest_outage_still_shows(browser, village):
    with opened(browser, village / CLINIC / "report.html", java_script_enabled=False) as page:
        assert "17:00 for 3 h" in page.locator(".playbook:visible").inner_text()
        assert not page.is_visible("#start")


@pytest.mark.slow
def test_each_party_of_a_degraded_deployment_writes_its_own_page(browser, tmp_path):
    with Deployment(studies.trio(tmp_path / "study"), tmp_path, "ABC") as deployment:
        agents = [deployment.agent(name, "--out", tmp_path / f"host-{name}") for name in "AB"]
        for agent in agents:
            agent.wait_for("connecting")
        coordinator = deployment.coordinator("--patience", "6", "--passes", "0")
        assert [party.finish() for party in (coordinator, *agents)] == [ExitCode.OK] * 3
    public = checked_text(browser, tmp_path / "out/coordinator/report.html")
    assert "Degraded: C left out" in public
    assert "2 of 3" in public
    own = checked_text(browser, tmp_path / "host-B/B/report.html")
    assert "Degraded" in own
    assert "B saves" in own


@pytest.mark.slow
def test_a_run_that_a_member_refuses_says_degraded(browser, tmp_path):
    study = studies.pair(tmp_path / "study", tie_lines=[studies.line(contract_price="1 USD/MWh")])
    tieline("run", study, "--out", tmp_path / "out", "--passes", "0")
    text = checked_text(browser, tmp_path / "out/report.html")
    assert "Degraded: A left out" in text
    assert "saves" not in text


@pytest.mark.slow
def test_offers_that_do_not_balance_claim_no_saving(browser, tmp_path):
    flags = "--out", tmp_path / "out", "--method", "subgradient", "--max-rounds", "2"
    tieline("run", studies.pair(tmp_path / "study"), *flags, expect=ExitCode.NOT_CONVERGED)
    for folder in ("", "B", "coordinator"):
        text = checked_text(browser, tmp_path / "out" / folder / "report.html")
        assert "Not agreed" in text
        assert "saves" not in text
        assert "Saving" not in text
    assert "WARNING: Not agreed" in as_text(find_playbook(tmp_path / "out", "1:00", "B", None))


@pytest.mark.slow
def test_one_member_alone_with_no_outage_and_no_utility(browser, tmp_path):
    site = {"value_of_lost_load": "1000 USD/MWh", "load": "1 MW"}
    study = write_study(tmp_path / "study", studies.cluster(1), {"Island": site})
    tieline("run", study, "--out", tmp_path / "out", "--method", "alone")
    for folder in ("", "Island"):
        text = checked_text(browser, tmp_path / "out" / folder / "report.html")
        assert "can expect a cost of 1,000.00 USD." in text
        assert "Island leaves 1.00 MWh of load unserved outside any outage." in text
    assert "This study has no outages." in text
    refusal = tieline("outage", tmp_path / "out", "--at", "00:00", expect=ExitCode.BAD_INPUT)
    assert "has no outages" in refusal.stderr


@pytest.mark.slow
def test_a_pooled_run_of_a_hundred_members(browser, tmp_path):
    names = [f"Microgrid with a long name {number:03}" for number in range(100)]
    lines = [studies.line(name, names[place - 1]) for place, name in enumerate(names)]
    spare = {"generators": [studies.generator(most=3)]}
    sites = {name: studies.site(**spare if at % 2 else {}) for at, name in enumerate(names)}
    cluster = studies.cluster(2, islanding=studies.outages(), tie_lines=lines)
    study = write_study(tmp_path / "study", cluster, sites)
    tieline("run", study, "--out", tmp_path / "out", "--method", "central")
    text = checked_text(browser, tmp_path / "out/report.html")
    assert "It is not private" in text
    assert "6 busiest lines" in text
    assert "Price during" not in text
    assert text.count("Microgrid with a long name 099") >= 2
    with opened(browser, tmp_path / "out/report.html") as page:
        page.get_by_text("Each member's costs: all 100").click()
        assert page.get_by_role("link", name=names[-1]).is_visible()
    assert "Payment" not in checked_text(browser, tmp_path / "out" / names[0] / "report.html")


@pytest.mark.slow
def test_several_days_with_a_look_ahead(browser, tmp_path):
    horizon = {"start": "2026-06-01", "length": "1 day"}
    islanding = studies.outages(starts=["17:00"])
    cluster = studies.cluster(horizon=horizon, islanding=islanding, tie_lines=[studies.line()])
    sites = {"A": studies.site(generators=[studies.generator(60)]), "B": studies.site()}
    study, out = write_study(tmp_path / "study", cluster, sites), tmp_path / "out"
    tieline("run", study, "--out", out, "--days", "2", "--look-ahead", "6h", "--passes", "0")
    text = checked_text(browser, out / "report.html")
    # Each day, with a chance of 0.2, B gets 1 MWh for 60 USD instead of losing it for 1000.
    assert "The cluster saves 376.00 USD" in text
    assert "2026-06-02\t188.00" in text
    assert "look-ahead" in checked_text(browser, out / "2026-06-02/A/report.html")

    with pytest.raises(InputError, match="occurs 2 times"):
        find_playbook(out, "17:00", "B", None)
    assert "A sends 1.00 MWh" in as_text(find_playbook(out, "2026-06-02 17:00", "B", None))
    assert len(list(rebuild_reports(out))) == 1 + 2 * 4


def test_the_coordinators_page_needs_only_its_own_folder(browser, village, tmp_path):
    shutil.copytree(village / "coordinator", tmp_path / "coordinator")
    (page := tmp_path / "coordinator/report.html").unlink()
    write_report(page.parent)
    assert page.read_text() == (village / "coordinator/report.html").read_text()
    assert "The exchanges are agreed after" in checked_text(browser, page)
    assert not any(private in page.read_text() for private in ("Roof", "HYPERLINK", "onerror"))
