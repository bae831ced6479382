"""The commands of docs/operating.md, with a folder for each host and loopback between them."""

import re
import shutil
import subprocess
import sys
from contextlib import ExitStack

import pytest

from tests.support import ROOT
from tests.support.chain import write_chain
from tests.support.commands import shell_environment
from tests.support.outcome import assert_sound, statuses
from tests.support.parties import HANG_SECONDS, free_port

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs a POSIX shell")
GUIDE = (ROOT / "docs" / "operating.md").read_text()
PARTIES = ("coordinator", "A", "B")


def scripts_under(heading):
    section = GUIDE.partition(f"## {heading}\n")[2].partition("\n## ")[0]
    local = re.sub(r"(hub\.example|\*):5555", f"127.0.0.1:{free_port()}", section)
    local = local.replace("--bind", "--passes=0 --bind")  # the first agreement will do
    return re.findall(r"```sh\n(.*?)\n *```", local, re.DOTALL)


def run_on(hosts, scripts):
    """Start each party's script on its own host, and return the exit codes."""
    env = shell_environment()
    with ExitStack() as stack:
        shells = []
        for party, script in scripts.items():
            command = ["sh", "-c", script]
            shells.append(subprocess.Popen(command, cwd=hosts / party, env=env))
            stack.callback(shells[-1].kill)
        return [shell.wait(HANG_SECONDS) for shell in shells]


def a_line_each(script):
    return {party: f"exec {line}" for party, line in zip(PARTIES, script.splitlines(), strict=True)}


def gathered(hosts, results):
    for party in PARTIES:
        shutil.copytree(hosts / party / results, hosts / results, dirs_exist_ok=True)
    return hosts / results


@pytest.fixture
def hosts(tmp_path):
    study = write_chain(tmp_path / "study")
    for party in PARTIES:
        (tmp_path / party).mkdir()
        shutil.copy(study / "cluster.yaml", tmp_path / party)
    assert run_on(tmp_path, a_line_each(scripts_under("On three hosts")[0])) == [0, 0, 0]
    for name in "AB":
        shutil.copytree(study / name, tmp_path / name / name)
        shutil.copy(tmp_path / name / "keys" / f"{name}.public", tmp_path / "coordinator/keys")
        shutil.copy(tmp_path / "coordinator/keys/coordinator.public", tmp_path / name / "keys")
    for owner, other in ("AB", "BA"):
        shutil.copy(tmp_path / owner / "keys" / f"{owner}.public", tmp_path / other / "keys")
    return tmp_path


def test_from_keys_to_a_first_run(hosts):
    assert run_on(hosts, a_line_each(scripts_under("On three hosts")[1])) == [0, 0, 0]
    assert statuses(gathered(hosts, "results")) == {"A": "agreed", "B": "agreed"}
    assert_sound(hosts / "study", hosts / "results")
