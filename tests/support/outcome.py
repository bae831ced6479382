"""What the members' result folders claim, and whether they can all be true."""

from itertools import permutations

import pytest

from tieline.verify import verify
from tieline_agent.session.transcript import FILE_NAME, read_transcript
from tieline_protocol.messages import codec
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


def assert_no_mask_serves_twice(out):
    """A tally's first total is 0 unless it is unable, so it shows the mask. Returns how many."""
    sent = {}
    for path in out.glob(f"*/{FILE_NAME}"):
        for entry in read_transcript(path.parent):
            said = codec.decode_from_agent(entry.frame) if entry.direction == "sent" else None
            if getattr(getattr(said, "reply", None), "witness", None):
                mask = said.reply.totals.item(0)
                assert sent.setdefault(mask, entry.frame) == entry.frame, (path, said.turn)
    return len(sent)
