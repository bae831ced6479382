"""`verify` holds the saved exchanges and payments against the signatures of a real run."""

import json
import shutil

import pytest

from tests.support.chain import write_chain
from tests.support.commands import summary_of, tieline
from tests.support.parties import Deployment
from tieline.verify import verify
from tieline_protocol.errors import InputError
from tieline_protocol.storage.files import read_csv, write_csv
from tieline_protocol.transport.keys import make_pair

COLUMNS = ("scenario", "time", "neighbour", "import_mw", "price_per_mwh")


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("signed")
    with Deployment(write_chain(folder / "study"), folder) as run:
        parties = [run.coordinator(), *(run.agent(name, "--require-signatures") for name in "AB")]
        assert [party.finish() for party in parties] == [0, 0, 0]
    return run


@pytest.fixture
def out(run, tmp_path):
    return shutil.copytree(run.out, tmp_path / "out")


def findings(run, out, keys=None):
    """Those of A's owner, who has no other member's results to compare with."""
    violations = verify(run.study / "A", out, run.cluster_file, keys).violations
    return " ".join(each.account for each in violations if each.family == "signature")


def change(path, how):
    content = json.loads(path.read_text())
    how(content)
    path.write_text(json.dumps(content))


def test_a_signed_run_verifies_and_says_whose_keys_were_trusted(run):
    assert all(summary_of(run.out / name)["signed"] for name in "AB")
    own = verify(run.study, run.out)
    assert not own.violations and "keys saved with the results" in str(own)
    printed = tieline("verify", run.study, run.out, "--keys", run.keys).stdout
    assert f"the keys in {run.keys}" in printed and "unsigned" not in printed


def test_the_roster_in_the_log_is_the_one_that_keys_prints(run):
    (digest,) = {party.wait_for("roster")["digest"] for party in run.processes[1:]}
    flags = "--roster", "--out", run.keys, "--cluster", run.cluster_file
    assert tieline("keys", "A", *flags).stdout.endswith(f"Roster digest: {digest}\n")


@pytest.mark.parametrize(("column", "words"), [(3, "imports from B"), (4, "prices with B")])
def test_an_edit_too_small_for_any_other_rule_is_found(run, out, column, words):
    rows = read_csv(out / "A" / "exchanges.csv", COLUMNS)
    rows[0][column] = float(rows[0][column]) + 1e-7
    numbers = ([*row[:3], *map(float, row[3:])] for row in rows)
    write_csv(out / "A" / "exchanges.csv", COLUMNS, numbers)
    assert findings(run, out) == f"the saved {words} are not those that were signed."


def forge(proof):
    for signatures in proof["statements"].values():
        signatures["B"] = signatures["A"]


@pytest.mark.parametrize(
    ("file", "how", "words"),
    [
        ("summary.json", lambda saved: saved.update(payment=0.5), "the payment is 0.5"),
        ("signatures.json", forge, "B has not signed"),
        ("signatures.json", lambda saved: saved["keys"].pop("B"), "B has not signed"),
        ("signatures.json", lambda saved: saved.update(statements={}, unsigned=["B"]), "B has not"),
        ("signatures.json", lambda saved: saved.update(closing="00" * 64), "not one A signed"),
        ("signatures.json", lambda saved: saved.update(cluster="00" * 32), "not one A signed"),
        ("signatures.json", lambda saved: saved.update(ask="AAAA"), "damaged"),
        ("signatures.json", lambda saved: saved.update(keys=3), "damaged"),
    ],
)
def test_a_forgery_is_found(run, out, file, how, words):
    change(out / "A" / file, how)
    assert words in findings(run, out)


def test_results_may_be_unsigned_only_if_they_say_so(run, out):
    (out / "A" / "signatures.json").unlink()
    assert "signatures.json is missing" in findings(run, out)
    change(out / "A" / "summary.json", lambda saved: saved.pop("signed"))
    verdict = verify(run.study, out, keys=run.keys)
    assert not verdict.violations and "The agreement of A is unsigned." in verdict.notes


def test_given_keys_outrank_the_saved_ones(run, out, tmp_path):
    make_pair(tmp_path / "keys", "B")
    with pytest.raises(InputError, match="Ask A for the file"):
        findings(run, out, tmp_path / "keys")
    shutil.copy(run.keys / "A.public", tmp_path / "keys")
    assert findings(run, out, tmp_path / "keys") == "B has not signed the exchanges of A."
