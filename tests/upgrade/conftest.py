import subprocess
import sys
from pathlib import Path

import pytest

RELEASES = {"wire-1": "2ba7dd2", "wire-2": "898d7a6"}
REPOSITORY = Path(__file__).parents[2]


def run(*command, cwd):
    done = subprocess.run(command, cwd=cwd, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="session", params=RELEASES.values(), ids=list(RELEASES))
def release(request, tmp_path_factory):
    """Its `tieline` command, installed with the versions that it pinned."""
    commit = request.param
    known = subprocess.run(["git", "cat-file", "-e", commit], cwd=REPOSITORY)
    if known.returncode:
        pytest.exit(f"These tests need commit {commit}: git fetch --unshallow", returncode=1)
    folder = tmp_path_factory.mktemp("release")
    archive, python = folder / "source.tar", folder / "venv/bin/python"
    run("git", "archive", "--prefix=source/", f"--output={archive}", commit, cwd=REPOSITORY)
    run("tar", "-xf", archive, cwd=folder)
    run(sys.executable, "-m", "venv", "venv", cwd=folder)
    install = python, "-m", "pip", "install", "--quiet", "--constraint=constraints.txt", "."
    run(*install, cwd=folder / "source")
    origin = run(python, "-c", "import tieline; print(tieline.__file__)", cwd=folder).strip()
    assert Path(origin).resolve().is_relative_to(folder.resolve()), "PYTHONPATH hides the release"
    return python.with_name("tieline")
