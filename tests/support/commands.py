"""The `tieline` command, run to its end as a user would."""

import json
import os
import subprocess
import sys
from pathlib import Path

BIN = Path(sys.executable).parent


def shell_environment():
    """For a script from the docs, which calls `tieline` by name."""
    return os.environ | {"PATH": f"{BIN}{os.pathsep}{os.environ['PATH']}"}


def tieline(*arguments, expect=0, cwd=None):
    command = [sys.executable, "-m", "tieline", *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, cwd=cwd, timeout=900)
    assert done.returncode == expect, done.stdout + done.stderr
    assert "Traceback" not in done.stderr, done.stderr
    return done


def summary_of(folder):
    return json.loads((folder / "summary.json").read_text())


def run_and_verify(study, out, *flags):
    """The run's summary, once `tieline verify` has accepted its results."""
    tieline("run", study, "--out", out, *flags)
    tieline("verify", study, out)
    return summary_of(out)
