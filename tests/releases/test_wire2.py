"""Today's parties take up the keys, journals and results of the last release without signatures."""

import shutil
from itertools import takewhile
from pathlib import Path

import pytest

from tests.support.commands import summary_of
from tests.support.parties import Deployment
from tieline.verify import verify
from tieline_protocol.storage.records import RecordFile, read_records
from tieline_protocol.transport.keys import upgrade_public

WIRE2 = Path(__file__).parent / "wire2"
KINDS = {"coordinator": "coordinator journal", "A": "agent journal", "B": "agent journal"}


def keep_until(party, out, is_cut):
    records = read_records(WIRE2 / "day" / party / "journal.bin", KINDS[party], 1)
    journal = RecordFile(out / party / "journal.bin", KINDS[party], 1)
    for record in takewhile(lambda record: not is_cut(record), records):
        journal.append(record)
    journal.close()


def has_verdict(record):
    return record.get("record") in ("verdict", "ack")


def is_closing(record):
    return record.get("statistics", {}).get("phase") == "close" and all(
        reply["kind"] == "status" for reply in record["replies"].values()
    )


def test_its_results_verify():
    assert verify(WIRE2 / "study", WIRE2 / "day").violations == []


@pytest.mark.parametrize(
    ("is_cut", "is_signed"),
    [(has_verdict, False), pytest.param(is_closing, True, marks=pytest.mark.slow)],
    ids=["decided", "closing"],
)
def test_strict_agents_finish_a_run_in_which_they_had_promised(is_cut, is_signed, tmp_path):
    """A decided agreement stands, unsigned. An undecided one is bargained again, and signed."""
    with Deployment(WIRE2 / "study", tmp_path) as run:
        shutil.copytree(WIRE2 / "keys", run.keys, dirs_exist_ok=True)
        for party in KINDS:
            (run.keys / f"{party}.secret").chmod(0o600)  # git does not keep this mode
            assert upgrade_public(run.keys, party)
            keep_until(party, run.out, is_cut if party == "coordinator" else has_verdict)
        parties = [run.coordinator(), *(run.agent(name, "--require-signatures") for name in "AB")]
        assert [party.finish() for party in parties] == [0, 0, 0]
    for name in "AB":
        summary = summary_of(run.out / name)
        assert (summary["status"], summary["signed"]) == ("agreed", is_signed)
        assert is_signed or summary["payment"] == summary_of(WIRE2 / "day" / name)["payment"]
    assert verify(WIRE2 / "study", run.out, keys=run.keys).violations == []
