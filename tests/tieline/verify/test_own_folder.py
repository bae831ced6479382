"""An owner verifies with its own files alone."""

import json
import shutil

import pytest

from tests.support import ROOT
from tests.support.commands import summary_of, tieline
from tests.support.solving import solve_negotiated
from tests.support.studies import line, pair
from tieline.verify import verify
from tieline_coordinator.method.settings import Settings
from tieline_protocol.errors import InputError

FIRST_RELEASE = ROOT / "tests/releases/format1"


def only_own(study, results, name, host):
    """What an owner's host holds, under names of the owner's choosing."""
    shutil.copytree(study / name, host / "site")
    shutil.copy(study / "cluster.yaml", host / "public.yaml")
    for folder in results.glob(f"**/{name}"):
        shutil.copytree(folder, host / "out" / folder.relative_to(results))
    return host / "site", host / "out", host / "public.yaml"


def edit(path, **changes):
    path.write_text(json.dumps(json.loads(path.read_text()) | changes))


@pytest.fixture(scope="module")
def solved(tmp_path_factory):
    folder = tmp_path_factory.mktemp("solved")
    study = pair(folder / "study", tie_lines=[line(contract_price="90 USD/MWh")])
    solve_negotiated(study, folder / "out", settings=Settings(passes=0))
    return study, folder / "out"


def test_one_day_is_verified_and_the_rest_is_named(solved, tmp_path):
    site, out, cluster = only_own(*solved, "A", tmp_path)
    said = tieline("verify", site, out / "A", "--cluster", cluster).stdout
    assert "Not checked: that each neighbour holds the same flows" in said
    assert "Not checked: that the payments sum to zero." in said
    assert f"was checked holds. Expected cost {summary_of(out / 'A')['expected_cost']:,.2f}" in said
    assert str(verify(site, out, cluster)) == str(verify(solved[0] / "A", solved[1])) == said[:-1]
    assert "Not checked" not in str(verify(*solved))


@pytest.mark.parametrize("name", "AB")
@pytest.mark.parametrize(
    ("file", "changes", "account"),
    [
        ("summary", {"expected_cost": 1.0}, "[cost]"),
        ("summary", {"payment": 1e-3}, "pays at the prices"),
        ("summary", {"cost_alone": 1.0}, "worse off than alone"),
        ("summary", {"status": "unconfirmed"}, "is no agreement"),
        ("summary", {"status": "alone"}, "in use with no agreement"),
        ("cluster", {"tie_lines": [line(capacity="0.9 MW")]}, "over its limit"),
        ("cluster", {"tie_lines": [line(contract_price="80 USD/MWh")]}, "not the contract's"),
    ],
)
def test_either_end_finds_a_fault_in_its_part(solved, tmp_path, name, file, changes, account):
    site, out, cluster = only_own(*solved, name, tmp_path)
    edit(cluster if file == "cluster" else out / name / "summary.json", **changes)
    assert any(account in str(each) for each in verify(site, out, cluster).violations)


def test_several_days_are_verified_with_their_seams(tmp_path):
    site, out, cluster = only_own(FIRST_RELEASE / "study", FIRST_RELEASE / "days", "farm", tmp_path)
    assert "2 days, with the seams" in tieline("verify", site, out, "--cluster", cluster).stdout
    last = max(out.iterdir()) / "farm"
    start = summary_of(last)["start_state"]
    next(iter(start["generators"].values()))["hours"] = 99.0
    edit(last / "summary.json", start_state=start)
    assert "[seam]" in tieline("verify", site, out, "--cluster", cluster, expect=1).stdout


def test_a_missing_cluster_file_and_another_members_results_are_named(solved, tmp_path):
    site, out, cluster = only_own(*solved, "A", tmp_path)
    with pytest.raises(InputError, match="Add --cluster FILE"):
        verify(site, out)
    with pytest.raises(InputError, match="holds no results of A"):
        verify(site, solved[1] / "B", cluster)
