"""Command lines and scripts that were written for the first release still work."""

import re
import subprocess
import sys

import pytest

from tests.releases.frozen import FORMAT1, stored
from tests.support.commands import tieline

COMMANDS = stored("commands.json")


def entries_of(help_text):
    """What the help says of each argument and flag, on one line, in the order shown."""
    entries = {}
    for heading in ("Arguments", "Options"):
        section = help_text.partition(f"\n{heading}:\n")[2].split("\n\n")[0]
        entries[heading] = [" ".join(each.split()) for each in re.split(r"\n  (?=\S)", section)]
    return [each for each in entries["Arguments"] if each], entries["Options"]


@pytest.mark.parametrize("name", COMMANDS)
def test_a_command_takes_the_same_arguments_and_flags_with_the_same_defaults(name):
    arguments, options = COMMANDS[name]["arguments"], COMMANDS[name]["options"]
    # The whole line is parsed before --help ends the command, so an unknown flag fails here.
    flags = [each["name"] + "=1" * each["takes_value"] for each in options]
    shown_arguments, shown_options = entries_of(tieline(name, *flags, "--help").stdout)

    pairs = list(zip(arguments, shown_arguments[: len(arguments)], strict=True))
    added = shown_arguments[len(arguments) :]
    by_flag = {entry.split()[0]: entry for entry in shown_options}
    pairs += [(each, by_flag.pop(each["name"])) for each in options]
    assert not [entry for entry in [*added, *by_flag.values()] if "required]" in entry]
    for released, entry in pairs:
        assert released["required"] or "required]" not in entry, entry
        assert set(released["choices"]) <= set(re.findall(r"\w+", entry)), entry
        default = re.search(r"default: ([^;\]]+)", entry)
        if released["takes_value"]:
            assert (default and default[1]) == released["default"], entry
        assert not released["env"] or released["env"] in entry, entry


def test_the_script_in_the_python_manual_gives_the_same_output(tmp_path):
    manual = (FORMAT1 / "python.md").read_text()
    blocks = re.findall(r"```(python|text)\n(.*?)```", manual, re.DOTALL)
    code, shown = ("".join(b for kind, b in blocks if kind == each) for each in ("python", "text"))
    (tmp_path / "script.py").write_text(code)
    done = subprocess.run(
        [sys.executable, "script.py"], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    assert "clinic sheds 10 kW at 01:00" in shown
    assert done.stdout == shown
