"""Make the fixtures in format1/ from format1/study, with the first release's own code.

    python tests/releases/make_format1.py RELEASE_VENV/bin/tieline

The fixtures stand for what owners have on their disks, so a failing test is never a reason to make
them again. Nothing here imports today's Tieline.
"""

import json
import shutil
import struct
import subprocess
import sys
from pathlib import Path

import msgpack

COMMIT = "2ba7dd2"
FOLDER = Path(__file__).resolve().parent / "format1"
MEMBERS = ("farm", "school", "clinic")
BARGAINING_ROUNDS = 30
_PREFIX = struct.Struct("<4sII")
_DESCRIBE_COMMANDS = """
import json, re, typer.main
from tieline.cli import app

def describe(each, command):
    usage = each.get_help_record(typer.Context(command))[0]
    choices = re.search(r"<(.+[|].+)>", usage)
    return {
        "name": each.opts[0],
        "required": each.required,
        "takes_value": not getattr(each, "is_flag", False),
        "choices": choices[1].split("|") if choices else [],
        "default": None if each.default is None else str(each.default),
        "env": each.envvar,
    }

print(json.dumps({
    name: {
        f"{kind}s": [describe(p, command) for p in command.params if p.param_type_name == kind]
        for kind in ("argument", "option")
    }
    for name, command in typer.main.get_command(app).commands.items()
}))
"""


def main(command):
    def tieline(*arguments):
        return _output(command, *arguments)

    for name in ("keys", "day", "days", "printed"):
        shutil.rmtree(FOLDER / name, ignore_errors=True)
    for party in ("coordinator", *MEMBERS):
        tieline("keys", party, "--out=keys")
    tieline("run", "study", "--out=day", "--passes=0", "--certify")
    tieline("run", "study", "--out=days", "--passes=0", "--days=2")
    for page in FOLDER.rglob("report.html"):  # large, and made from the other files
        page.unlink()
    for transcript in FOLDER.glob("days/*/*/transcript.bin"):
        transcript.unlink()
    for journal in FOLDER.glob("days/2026-06-01/*/journal.bin"):
        journal.unlink()

    _save("cuts.json", _cuts())
    _save("printed/audit.json", json.loads(tieline("audit", "study", "day", "--json")))
    for member in MEMBERS:
        flags = f"--member={member}", "--at=18:00", "--duration=6h", "--json"
        _save(f"printed/outage-{member}.json", json.loads(tieline("outage", "day", *flags)))
    python = command.with_name("python")
    _save("commands.json", json.loads(_output(python, "-c", _DESCRIBE_COMMANDS)))
    (FOLDER / "python.md").write_bytes(_output("git", "show", f"{COMMIT}:docs/python.md"))


def _cuts():
    """Journals and transcripts are only appended to, so an interruption leaves a prefix of each."""
    return {
        "bargaining": _cut("day", "round", "answer", BARGAINING_ROUNDS),
        "closing": _cut("day", "round", "answer"),
        "promise": _cut("day", "decision", "answer"),
        "verdict": _cut("day", "decision", "verdict"),
        "second-day": _cut("days/2026-06-02", "decision", "answer"),
    }


def _cut(run, coordinator_kind, agent_kind, last_round=None):
    """The bytes of each file up to its party's last record of a kind, as far as `last_round`."""
    ledger = FOLDER / run / "coordinator/journal.bin"
    rounds = [end for record, end in _records(ledger) if record.get("record") == "round"]
    last_round = last_round or len(rounds)
    if coordinator_kind == "round":  # the answers to the last round are still under way
        lengths = {ledger: rounds[last_round - 2]}
    else:
        lengths = {ledger: _end_of(ledger, coordinator_kind, last_round)}
    for member in MEMBERS:
        for path in (FOLDER / run / member).glob("*.bin"):
            lengths[path] = _end_of(path, agent_kind, last_round)
    names = {path.relative_to(FOLDER / run).as_posix(): size for path, size in lengths.items()}
    return {"run": run, "bytes": dict(sorted(names.items()))}


def _end_of(path, kind, last_round):
    ends = []
    for record, end in _records(path):
        entry = msgpack.unpackb(record["frame"]) if "frame" in record else record
        is_kind = kind in (entry.get("record"), entry.get("type"))
        if is_kind and entry.get(kind, entry)["turn"]["round"] <= last_round:
            ends.append(end)
    return ends[-1]


def _records(path):
    content, end = path.read_bytes(), 0
    while end < len(content):
        start = end + _PREFIX.size
        end = start + _PREFIX.unpack_from(content, end)[1]
        yield msgpack.unpackb(content[start:end]), end


def _output(*command):
    return subprocess.run(command, cwd=FOLDER, stdout=subprocess.PIPE, check=True).stdout


def _save(name, content):
    (FOLDER / name).parent.mkdir(exist_ok=True)
    (FOLDER / name).write_text(json.dumps(content, indent=1) + "\n")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(Path(sys.argv[1]).absolute())
