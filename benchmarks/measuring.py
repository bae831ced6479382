"""Run whole commands on the benchmark studies, and print the figures as Markdown."""

import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from tieline.studies.load import find_study
from tieline.verify import verify
from tieline_protocol.exits import ExitCode

STUDIES = Path(__file__).parent / "studies"


def folder_of(study: str) -> Path:
    """A benchmark study, a shipped one, or any folder."""
    return STUDIES / study if (STUDIES / study).is_dir() else find_study(study)


def best_known(study: str) -> float | None:
    optima = json.loads((STUDIES / "optima.json").read_text())
    return optima.get(Path(study).name, {}).get("expected_cost")


def gap(cost: float | None, best: float | None) -> str:
    return "" if cost is None or best is None else f"{(cost - best) / abs(best):.3%}"


@dataclass(frozen=True)
class Run:
    seconds: float
    summary: dict

    @property
    def cost(self) -> float:
        return self.summary["expected_cost"]

    @property
    def effort(self) -> dict:
        return self.summary["effort"]

    def by_agent(self, key: str) -> list[float]:
        return [self.effort["processes"][name][key] for name in self.summary["microgrids"]]


def run_tieline(study: Path, *flags: str, out: Path | None = None) -> Run:
    """The time is the whole command's. Results that claim to balance must verify."""
    with tempfile.TemporaryDirectory() as scratch:
        out = out or Path(scratch)
        command = [sys.executable, "-m", "tieline", "run", str(study), "--out", str(out), *flags]
        began = time.monotonic()
        done = subprocess.run(command, capture_output=True, text=True)
        seconds = time.monotonic() - began
        if done.returncode not in (ExitCode.OK, ExitCode.NOT_CONVERGED):
            sys.exit(done.stderr)
        if done.returncode == ExitCode.OK and (verdict := verify(study, out)).violations:
            sys.exit(f"{study}: {verdict}")
        return Run(seconds, json.loads((out / "summary.json").read_text()))


def warm_up() -> None:
    """Read the libraries from disk, so that the first timed command does not pay for it."""
    run_tieline(folder_of("village-kw"), "--method=alone")


def run_peer(module: str, *arguments: object) -> dict:
    """A peer in a process of its own, which prints its findings last, as a line of JSON."""
    command = [sys.executable, "-m", f"benchmarks.{module}", *map(str, arguments)]
    done = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True)
    return json.loads(done.stdout.splitlines()[-1])


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Rows appear as they are measured."""
    print(f"| {' | '.join(header)} |\n{'|---' * len(header)}|", flush=True)
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)
