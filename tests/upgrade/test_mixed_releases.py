"""Owners upgrade on different days, so each earlier release's parties must agree with today's."""

import subprocess
from contextlib import ExitStack

import pytest

from tests.releases.frozen import MEMBERS, STUDY, deployment_in, rows_of, stored
from tests.support.commands import BIN, summary_of, tieline
from tests.support.parties import HANG_SECONDS

# The parties on the earlier release, and the public key files that all of them read.
NOT_UPGRADED = {
    "old-agents": (MEMBERS, "old"),
    "old-coordinator": (("coordinator",), "old"),
    "one-old-agent": (("school",), "upgraded"),
    "one-new-agent": (("coordinator", "farm", "clinic"), "upgraded"),
}


def negotiate(folder, release, old, keys):
    """The results' folder, once every party has ended well."""
    deployment, parties = deployment_in(folder), {}
    for party in ("coordinator", *MEMBERS) if keys == "upgraded" else ():
        tieline("keys", party, "--upgrade", "--out", deployment.keys)
    cluster, address = deployment.cluster_file, deployment.address
    commands = {"coordinator": ["coordinator", cluster, "--bind", address]} | {
        name: ["agent", STUDY / name, "--cluster", cluster, "--connect", address]
        for name in MEMBERS
    }
    with ExitStack() as stack:
        for name, arguments in commands.items():
            program = release if name in old else BIN / "tieline"
            command = [program, *arguments, "--keys", deployment.keys, "--out", deployment.out]
            log = stack.enter_context((folder / f"{name}.log").open("wb"))
            party = subprocess.Popen(command, cwd=folder, stdout=log, stderr=log)
            parties[name] = stack.enter_context(party)
            stack.callback(party.kill)
        for name, party in reversed(parties.items()):  # a refused agent ends first, and says why
            assert party.wait(HANG_SECONDS) == 0, (folder / f"{name}.log").read_text()
    return deployment.out


@pytest.mark.parametrize(("old", "keys"), NOT_UPGRADED.values(), ids=NOT_UPGRADED)
def test_parties_of_both_releases_reach_one_sound_agreement(release, old, keys, tmp_path):
    out = negotiate(tmp_path, release, old, keys)
    summaries = {party: summary_of(out / party) for party in ("coordinator", *MEMBERS)}
    assert {summary["status"] for summary in summaries.values()} == {"agreed"}
    for name in set(MEMBERS) - set(old):
        is_warned = "The agreement is unsigned" in (tmp_path / f"{name}.log").read_text()
        assert summaries[name]["signed"] != is_warned
    assert not all(summaries[name].get("signed") for name in MEMBERS)

    imports = {
        (name, row["neighbour"], row["scenario"], row["time"]): float(row["import_mw"])
        for name in MEMBERS
        for row in rows_of(out / name / "exchanges.csv")
    }
    assert max(imports.values()) > 0.01
    for line in rows_of(out / "coordinator/exchanges.csv"):
        ends, when = (line["from"], line["to"]), (line["scenario"], line["time"])
        held = -imports[*ends, *when], imports[*ends[::-1], *when]
        assert held == pytest.approx((float(line["flow_mw"]),) * 2, abs=1e-6)

    assert sum(summaries[name]["payment"] for name in MEMBERS) == pytest.approx(0, abs=1e-6)
    cost = sum(summaries[name]["expected_cost"] for name in MEMBERS)
    assert cost == pytest.approx(stored("day/summary.json")["expected_cost"], rel=0.03)
    assert "every rule holds" in tieline("verify", STUDY, out).stdout
