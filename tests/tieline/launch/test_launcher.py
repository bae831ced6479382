"""However `tieline run` ends, it leaves no process and no key behind."""

import os
import signal
import sys
from contextlib import suppress
from pathlib import Path

import pytest

from tests.support.chain import write_chain
from tests.support.parties import Process, until, with_startup_code
from tieline_protocol.exits import ExitCode

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
ENDLESS = ("--method=subgradient", "--step=1e-9", "--max-rounds=1000000000")


def parties_of(launcher):
    """Process ids by name. The template is the parties' parent."""
    (template,) = children_of(launcher.popen.pid)
    names = {Path(f"/proc/{each}/comm").read_text().strip(): each for each in children_of(template)}
    return names | {"template": template}


def children_of(pid):
    return [*map(int, Path(f"/proc/{pid}/task/{pid}/children").read_text().split())]


def is_running(pid):
    with suppress(OSError):
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    return False


@pytest.fixture
def launch(tmp_path):
    study, started = write_chain(tmp_path / "study"), []
    (tmp_path / "scratch").mkdir()

    def start(*flags):
        arguments = ["run", study, "--out", tmp_path / "out", *flags]
        env = os.environ | {"TMPDIR": str(tmp_path / "scratch")}
        started.append(Process(tmp_path / "run.log", *arguments, env=env))
        return started[-1]

    yield start
    for launcher in started:
        launcher.kill()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("target", "number", "code", "account"),
    [
        (None, signal.SIGINT, 130, "Interrupted. Every party has been stopped."),
        (None, signal.SIGTERM, 143, "Ended by SIGTERM. Every party has been stopped."),
        ("B", signal.SIGKILL, ExitCode.FAILED, "The agent of B was killed by SIGKILL"),
        ("coordinator", signal.SIGTERM, ExitCode.FAILED, "The coordinator process failed"),
        ("template", signal.SIGKILL, ExitCode.FAILED, "starts the parties was killed by SIGKILL"),
        (None, signal.SIGKILL, -signal.SIGKILL, None),
    ],
)
def test_nothing_is_left_behind(launch, tmp_path, target, number, code, account):
    launcher = launch(*ENDLESS)
    launcher.wait_for("round")
    parties = parties_of(launcher)
    assert set(parties) == {"A", "B", "coordinator", "template"}
    assert len(list((tmp_path / "scratch").glob("*/*.secret"))) == 3
    os.kill(parties.get(target, launcher.popen.pid), number)

    assert launcher.finish() == code
    if account:
        assert account in launcher.error
    else:
        until(lambda: not any(map(is_running, parties.values())), "the orphans to end")
    assert not any(map(is_running, parties.values()))
    assert not list((tmp_path / "scratch").iterdir())
    assert not (tmp_path / "out" / "summary.json").exists()


def test_the_parties_end_if_the_launcher_and_the_template_die_together(launch, tmp_path):
    launcher = launch(*ENDLESS)
    launcher.wait_for("round")
    parties = parties_of(launcher)
    assert len(list(Path(f"/proc/{parties['template']}/task").iterdir())) == 1
    assert "highspy" in Path(f"/proc/{parties['A']}/maps").read_text()
    assert "highspy" not in Path(f"/proc/{parties['coordinator']}/maps").read_text()
    launcher.popen.send_signal(signal.SIGSTOP)
    os.kill(parties["template"], signal.SIGKILL)
    launcher.kill()
    until(lambda: not any(map(is_running, parties.values())), "the orphans to end")
    assert not list((tmp_path / "scratch").iterdir())


def test_a_template_that_cannot_start_is_reported(tmp_path):
    code = "import sys; sys.modules['tieline.launch.warm_up'] = None"
    arguments = ["run", write_chain(tmp_path / "study"), "--out", tmp_path / "out"]
    env = with_startup_code(tmp_path / "startup", code)
    launcher = Process(tmp_path / "run.log", *arguments, env=env)
    assert launcher.finish() == ExitCode.FAILED
    assert "starts the parties failed (exit 1)" in launcher.error
    assert "tieline.launch.warm_up" in launcher.error


def test_an_interrupted_run_resumes_and_a_finished_one_is_kept(launch, tmp_path):
    launcher = launch("--method=subgradient", "--step=1e-9", "--max-rounds=250")
    launcher.wait_for("round")
    launcher.popen.send_signal(signal.SIGINT)
    assert launcher.finish() == 130
    launcher.start()
    assert launcher.finish() == ExitCode.NOT_CONVERGED
    assert launcher.events("resumed")

    summary = (tmp_path / "out" / "summary.json").read_bytes()
    launcher.start()
    assert launcher.finish() == ExitCode.BAD_INPUT
    assert "never replaced" in launcher.error
    assert (tmp_path / "out" / "summary.json").read_bytes() == summary
