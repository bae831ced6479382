"""Real processes, without the modules and calls that Windows lacks."""

import subprocess
import sys

import pytest

from tests.support import ROOT
from tests.support.chain import write_chain
from tests.support.outcome import assert_sound, statuses
from tests.support.parties import HANG_SECONDS, with_startup_code
from tieline_protocol.exits import ExitCode


@pytest.fixture
def env(tmp_path):
    code = (ROOT / "tests/support/like_windows.py").read_text()
    code_page = {"PYTHONIOENCODING": "cp1252", "PYTHONWARNDEFAULTENCODING": "1"}
    return with_startup_code(tmp_path / "startup", code) | code_page


@pytest.fixture
def tieline(env, tmp_path):
    def call(*arguments, expect=0):
        command = [sys.executable, "-m", "tieline", *map(str, arguments)]
        done = subprocess.run(
            command, capture_output=True, cwd=tmp_path, env=env, timeout=HANG_SECONDS
        )
        assert done.returncode == expect, done.stderr.decode("cp1252")
        assert b"sitecustomize" not in done.stderr
        return (done.stdout + done.stderr).decode("cp1252")

    return call


@pytest.mark.slow
def test_a_study_runs_with_a_name_that_the_code_page_lacks(tieline, tmp_path):
    study = write_chain(tmp_path / "study", ("A", "東村"))
    assert r"\u6771\u6751" in tieline("run", study, "--out", "out", "--passes=0")
    assert statuses(tmp_path / "out") == {"A": "agreed", "東村": "agreed"}
    assert_sound(study, tmp_path / "out")
    assert (tmp_path / "out/東村/report.html").exists()


def test_bad_input_leaves_no_folder(tieline, tmp_path):
    study = write_chain(tmp_path / "study", ("A",))
    (study / "A/microgrid.yaml").unlink()
    told = tieline("run", study, "--out", "out", "--method=alone", expect=ExitCode.BAD_INPUT)
    assert "microgrid.yaml" in told
    assert not (tmp_path / "out").exists()


@pytest.mark.slow
def test_a_new_study_is_deployed(tieline, tmp_path):
    tieline("init", "東村")
    tieline("deploy", "東村")
    assert "TIELINE_USER=10001:10001\n" in (tmp_path / "deployment/bundles/farm/.env").read_text()


def test_a_journal_has_one_writer_and_keys_need_no_mode(pair, env):
    pair.env = env
    (pair.keys / "coordinator.secret").chmod(0o666)
    first = pair.coordinator()
    first.wait_for("listening")
    assert "another running tieline process" in pair.coordinator().error
    first.popen.terminate()
    assert first.finish() == 143
    first.start()
    first.wait_for("listening", count=2)
