import re

import pytest
from pyomo.core import Constraint

from benchmarks.clusters import write_study
from tests.agent.devices.worked import CASES
from tests.support import ROOT
from tests.support.solving import solve_negotiated, solve_pooled
from tieline.verify import verify
from tieline_agent.devices import parts


def study_of(case, folder):
    sites = {"A": case.site} | ({"B": case.other} if case.other else {})
    return write_study(folder / "study", case.cluster, sites)


@pytest.mark.parametrize("name", CASES)
def test_the_pooled_solve_gives_the_worked_schedule(name, tmp_path):
    case = CASES[name]
    study = study_of(case, tmp_path)
    solution = solve_pooled(study, tmp_path / "out")
    assert solution.expected_cost == pytest.approx(case.cost)
    dispatch = {(s.kind, s.quantity): v for s, v in solution.schedules["A"].dispatch.items()}
    for key, values in case.series.items():
        assert dispatch[key][: len(values)] == pytest.approx(values, abs=1e-6)
    verdict = verify(study, tmp_path / "out")
    assert verdict.violations == []
    assert verdict.expected_cost == pytest.approx(case.cost)


@pytest.mark.parametrize("name", CASES)
def test_a_negotiation_gives_the_worked_cost(name, tmp_path):
    study = study_of(CASES[name], tmp_path)
    trial = solve_negotiated(study, tmp_path / "out")
    assert trial.expected_cost == pytest.approx(CASES[name].cost, rel=1e-4)
    assert verify(study, tmp_path / "out").violations == []


@pytest.mark.parametrize(
    ("name", "rule"), [(name, rule) for name, case in CASES.items() for rule in case.rules]
)
def test_without_its_rule_a_case_is_cheaper_and_verify_objects(name, rule, tmp_path, monkeypatch):
    def all_but_one(index, **keys):
        return Constraint([] if keys["rule"].__name__ == rule else index, **keys)

    monkeypatch.setattr(parts, "Constraint", all_but_one)
    study = study_of(CASES[name], tmp_path)
    assert solve_pooled(study, tmp_path / "out").expected_cost < CASES[name].cost - 1
    assert verify(study, tmp_path / "out").violations


def test_every_constraint_has_a_worked_case_and_an_equation():
    sources = [*ROOT.glob("agents/**/*.py"), ROOT / "tieline/central.py"]
    text = "".join(path.read_text() for path in sources)
    rules = set(re.findall(r"@constraint\(.*?def (\w+)", text, re.DOTALL))
    rolling = {"end_energy_is_valued"}  # its worked cases are in tests/agent/rolling/test_starts.py
    assert rules == rolling | {rule for case in CASES.values() for rule in case.rules}
    manual = (ROOT / "docs/model.md").read_text()
    assert [rule for rule in rules if f"`{rule}`" not in manual] == []
