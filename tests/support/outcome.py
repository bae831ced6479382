"""What the members' result folders claim, and whether they can all be true."""

from itertools import permutations

import pytest

from tieline.verify import verify
from tieline_protocol.storage.files import read_csv, read_json


def statuses(out):
    paths = (path for path in out.glob("*/summary.json") if path.parent.name != "coordinator")
    return {path.parent.name: read_json(path)["status"] for path in paths}


def imports_of(out, member):
    imports = {}
    for name, power in read_csv(out / member / "exchanges.csv", ("neighbour", "import_mw")):
        imports.setdefault(name, []).append(float(power))
    return imports


def assert_no_conflict(out):
    """No two members that count on their schedules disagree about a line."""
    sure = {name: imports_of(out, name) for name, s in statuses(out).items() if s != "unconfirmed"}
    for near, far in permutations(sure, 2):
        sent = [-each for each in sure[far].get(near, ())]
        assert sure[near].get(far, []) == pytest.approx(sent, abs=1e-6), (near, far)


def assert_sound(study, out):
    assert_no_conflict(out)
    verdict = verify(study, out)
    assert not verdict.violations, str(verdict)
