"""`tieline live`, and the bill for what it has stored."""

import json
import re
import signal
import subprocess
import sys
import urllib.request

import pytest

from tests.support import studies
from tests.support.live import SITES
from tests.support.parties import Process, until
from tieline.billing import bill_everyone
from tieline_agent.results.meter_record import read_month, record_path


@pytest.fixture
def trial(tmp_path):
    study, started = studies.pair(tmp_path / "study", SITES, exchange="always"), []

    def start(*flags):
        log = tmp_path / f"{len(started)}.log"
        started.append(Process(log, "live", study, "--out", tmp_path / "out", *flags))
        return started[-1]

    yield start
    for each in started:
        each.kill()


def test_a_trial_shows_its_pages_trades_and_can_be_billed(trial, tmp_path):
    live, out = trial("--speed=1200"), tmp_path / "out"
    until(lambda: "Ctrl-C" in live.output, "the pages' addresses")
    pages = dict(re.findall(r"^  (\w+) +(http\S+)$", live.output, re.MULTILINE))
    assert list(pages) == ["A", "B"]
    headers = {"Authorization": f"Bearer {(out / 'B' / 'http.token').read_text().strip()}"}
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with direct.open(urllib.request.Request(pages["B"], headers=headers)) as page:
        assert page.headers.get_content_type() == "text/html"

    def has_traded(name):
        rows = (
            read_month(out / name, "2026-06") if record_path(out / name, "2026-06").exists() else []
        )
        return any(row.links and row.metered_mwh is not None for row in rows)

    until(lambda: has_traded("A") and has_traded("B"), "a metered step", pause=0.2)
    live.popen.send_signal(signal.SIGINT)
    assert live.finish() == 0
    (month,) = bill_everyone(out, None, None, None)
    owners = json.loads((month / "bill.json").read_text())["owners"]
    assert owners["B"]["payment"] == pytest.approx(-owners["A"]["payment"])
    assert owners["B"]["payment"] > 0

    plan = min(out.glob("B/plans/*/summary.json")).parent
    audit = [sys.executable, "-m", "tieline", "audit", tmp_path / "study", plan, "--frames"]
    frames = subprocess.run(audit, capture_output=True, text=True, check=True).stdout.splitlines()
    assert {json.loads(each)["member"] for each in frames} == {"B"}

    again = trial("--speed=1200")
    assert again.finish() == 2
    assert "Choose another --out" in again.error


@pytest.mark.slow
def test_after_a_bad_file_is_mended_the_same_command_runs_to_its_end(trial, tmp_path):
    flags = "--speed=1800", "--length=2h", "--insecure"
    sound = (path := tmp_path / "study" / "B" / "microgrid.yaml").read_text()
    path.write_text(sound.replace("90 USD/MWh", "90 USD"))
    assert (refused := trial(*flags)).finish() == 2
    assert str(path) in refused.error
    path.write_text(sound)
    assert trial(*flags).finish() == 0


def test_a_clock_too_fast_to_plan_by_is_refused(trial):
    live = trial("--speed=5000")
    assert live.finish() == 2
    assert "Write 1800 or less" in live.error
