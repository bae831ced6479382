"""The package works away from its checkout, and reproduces the paper there."""

import os
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

from tests.support import ROOT
from tests.support.commands import run_and_verify, summary_of

SOURCES = ("agents", "configs", "coordinator", "protocol", "tieline")
# The pooled optimum of Case 2, from a separately written model.
OPTIMUM = 31586.48


def call(*command, **keys):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **keys)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def installed(source, folder):
    """An environment with this Tieline alone. It borrows the dependencies, to stay offline."""
    call(sys.executable, "-m", "venv", "--without-pip", folder / "venv")
    (packages,) = folder.glob("venv/lib/python*/site-packages")
    (packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    python = folder / "venv/bin/python"
    offline = ("--no-index", "--no-deps", "--no-build-isolation", "--ignore-installed")
    call(python, "-m", "pip", "install", *offline, source, cwd=folder)
    where = call(python, "-c", "import tieline_agent; print(tieline_agent.__file__)", cwd=folder)
    assert Path(where.strip()).is_relative_to(packages)
    return folder / "venv/bin/tieline"


@pytest.mark.slow
def test_case_2_from_a_wheel_meets_the_papers_figures(tmp_path):
    call(sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", tmp_path, ROOT)
    command = installed(next(tmp_path.glob("*.whl")), tmp_path)
    call(command, "run", "paper-case-2", "--out", "out", cwd=tmp_path)
    call(command, "verify", "paper-case-2", "out", cwd=tmp_path)

    summary = summary_of(tmp_path / "out")
    a, b = summary["microgrids"].values()
    assert OPTIMUM - 0.01 <= summary["expected_cost"] <= OPTIMUM * 1.0005
    assert summary["grid_connected_cost"] <= 30287.73
    assert summary["max_imbalance_mw"] <= 1e-6
    assert a["curtailed_mwh"] == pytest.approx(0, abs=1e-6)
    assert b["curtailed_alone_mwh"] == pytest.approx(24.27, abs=0.005)
    assert b["curtailed_mwh"] == pytest.approx(7.07, abs=0.005)
    assert max(each["peak_memory_mb"] for each in summary["effort"]["processes"].values()) < 500


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("git"), reason="needs git")
def test_an_install_from_a_git_url_has_the_shipped_studies(tmp_path):
    clone = tmp_path / "repository"
    for name in SOURCES:
        shutil.copytree(ROOT / name, clone / name)
    for name in ("pyproject.toml", "README.md", "LICENSE", ".gitignore"):
        shutil.copy(ROOT / name, clone)
    env = {key: value for key, value in os.environ.items() if not key.startswith("GIT_")}
    author = ("-c", "user.name=test", "-c", "user.email=test@example.org")
    for step in (["init"], ["add", "."], [*author, "commit", "--no-gpg-sign", "-m", "All"]):
        call("git", *step, cwd=clone, env=env)
    command = installed(f"git+{clone.as_uri()}", tmp_path)
    call(command, "run", "paper-case-2", "--out", "out", "--time-limit=1", cwd=tmp_path)
    assert summary_of(tmp_path / "out")["status"] == "agreed"


@pytest.mark.slow
def test_case_1_is_the_papers_table_9(tmp_path):
    a, b = run_and_verify("paper-case-1", tmp_path / "out")["microgrids"].values()
    assert a["grid_connected_cost"] == pytest.approx(8903.04, rel=1e-3)
    assert b["grid_connected_cost"] == pytest.approx(21570.62, rel=1e-3)
    assert (a["curtailed_mwh"], b["curtailed_mwh"]) == pytest.approx((0, 24.27), abs=0.005)
