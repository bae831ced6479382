"""Results that break one rule of a real site are caught, and the violation says which."""

import copy
import csv

import pytest

from benchmarks.clusters import write_study
from tests.agent.devices.worked import CASES
from tests.support.solving import solve_pooled
from tests.tieline.verify.changes import CHANGES
from tieline.verify import verify


def overwrite(folder, scenario, hour, what, value):
    """In the last row of that quantity or state, which is a device's if the load has one too."""
    files = ("dispatch", "outage_commitments") if scenario else ("schedule", "commitments")
    path = folder / f"{files[what in ('on', 'charging')]}.csv"
    header, *rows = csv.reader(path.read_text().splitlines())
    *_, row = (
        row
        for row in rows
        if what in row and f"T{hour:02}:00" in row[bool(scenario)]
        if not scenario or row[0] == str(scenario)
    )
    row[-1 if row[-1] else -2] = value
    with path.open("w", newline="") as file:
        csv.writer(file).writerows([header, *rows])


@pytest.mark.parametrize(("family", "words", "name", "change"), CHANGES)
def test_a_broken_rule_is_named(family, words, name, change, tmp_path):
    case, out = CASES[name], tmp_path / "out"
    sites = copy.deepcopy({"A": case.site} | ({"B": case.other} if case.other else {}))
    study = write_study(tmp_path / "study", case.cluster, sites)
    solve_pooled(study, out)
    if isinstance(change, dict):
        for kind, keys in change.items():
            (sites["A"][kind] if kind == "grid" else sites["A"][kind][0]).update(keys)
        write_study(study, case.cluster, sites)
    else:
        overwrite(out / "A", *change)
    found = verify(study, out).violations
    assert [each for each in found if each.family == family and words in each.account], found
