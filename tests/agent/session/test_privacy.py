"""Markers planted in A's files turn up nowhere but in A's own process and folder."""

import json
import struct
from contextlib import closing
from pathlib import Path

import pytest

from tests.support.chain import HOURS, edit
from tests.support.faults import SHORT_PATIENCE
from tests.support.parties import Process, with_startup_code
from tests.support.relay import Relay
from tieline_protocol.exits import ExitCode

WORD = "zqxmarker"
COST, LOST_LOAD, LOAD, LARGEST, PRICE = 47.318529, 1987.654321, 1.739182, 3.618273, 61.827364

_BREAK_THE_SOLVER = f"""
import sys
if any(each.endswith("/A") for each in sys.orig_argv):
    from tieline_agent.bargaining.bidder import Bidder
    answer = Bidder.answer
    def fail(self, request, *rest):
        if request.kind != "begin":
            raise RuntimeError("{WORD} costs {COST}")
        return answer(self, request, *rest)
    Bidder.answer = fail
"""
_NOTE_WHAT_IS_OPENED = """
import json, os, sys
log = os.open({log!r}, os.O_WRONLY | os.O_APPEND | os.O_CREAT)
def note(event, arguments):
    if event == "open" and {study!r} in str(arguments[0]):
        os.write(log, (json.dumps([sys.argv, str(arguments[0])]) + "\\n").encode())
sys.addaudithook(note)
"""


@pytest.fixture
def marked(pair):
    rows = "".join(f"2026-06-01T0{hour}:00Z,{LOAD}\n" for hour in range(HOURS))
    (pair.study / "A" / f"{WORD}.csv").write_text(f"time,{WORD}-column\n{rows}")
    unit = {"name": f"{WORD}-unit", "cost": f"{COST} USD/MWh", "max": f"{LARGEST} MW"}
    private = {
        "value_of_lost_load": f"{LOST_LOAD} USD/MWh",
        "grid": {"limit": "5 MW", "price": f"{PRICE} USD/MWh"},
        "load": {"file": f"{WORD}.csv", "column": f"{WORD}-column", "unit": "MW"},
        "generators": [unit],
    }
    edit(pair.study / "A" / "microgrid.yaml", lambda site: site.update(private))
    return pair


def markers_in(content):
    forms = [WORD.encode()]
    for value in (COST, LOST_LOAD, LOAD, LARGEST, PRICE):
        forms.append(str(value).encode())
        forms += [struct.pack(order, sign * value) for order in ("<d", ">d") for sign in (1, -1)]
    return [form for form in forms if form in content]


def everything_in(folder):
    return b"".join(path.read_bytes() for path in folder.rglob("*") if path.is_file())


@pytest.mark.parametrize("fault", [None, "bad file", "solver fails"])
def test_no_marker_leaves_the_site(marked, fault):
    if fault == "bad file":
        edit(marked.study / "A" / "microgrid.yaml", lambda site: site.update({WORD: COST}))
    if fault == "solver fails":
        marked.env = with_startup_code(marked.folder / "startup", _BREAK_THE_SOLVER)
    with closing(Relay(marked.port)) as wire:
        owner = marked.agent("A", "--insecure", "--connect", wire.address)
        neighbour = marked.agent("B", "--insecure")
        # Only now, so that slow starts do not use up the coordinator's short patience.
        owner.wait_for("error" if fault == "bad file" else "connecting")
        neighbour.wait_for("connecting")
        coordinator = marked.coordinator("--insecure", *[SHORT_PATIENCE] * bool(fault))
        codes = {None: ExitCode.OK, "bad file": ExitCode.BAD_INPUT, "solver fails": ExitCode.FAILED}
        assert owner.finish() == codes[fault]
        assert coordinator.finish() in (ExitCode.OK, ExitCode.ALONE)
        neighbour.finish()

    assert markers_in(owner.log.read_bytes() if fault else everything_in(marked.out / "A"))
    assert fault or all(word in wire.seen for word in (b"imports", b"switching", b"smooth_offer"))
    assert not markers_in(wire.seen)
    for name, party in (("coordinator", coordinator), ("B", neighbour)):
        assert not markers_in(everything_in(marked.out / name))
        assert not markers_in(party.log.read_bytes() + party.output.encode())


def test_only_its_own_agent_opens_a_microgrids_files(marked):
    log, study = marked.folder / "opened.jsonl", marked.study
    code = _NOTE_WHAT_IS_OPENED.format(log=str(log), study=str(study))
    env = with_startup_code(marked.folder / "startup", code)
    arguments = ["run", study, "--out", marked.out, "--passes=0"]
    launcher = Process(marked.folder / "run.log", *arguments, env=env)
    marked.processes.append(launcher)
    assert launcher.finish() == ExitCode.OK

    private = set()
    for command, path in map(json.loads, log.read_text().splitlines()):
        if Path(path) != marked.cluster_file:
            assert "agent" in command and Path(path).is_relative_to(command[-1])
            private.add(str(Path(path).relative_to(study)))
    assert private == {"A/microgrid.yaml", f"A/{WORD}.csv", "B/microgrid.yaml"}
    assert not markers_in(everything_in(marked.out / "coordinator"))
