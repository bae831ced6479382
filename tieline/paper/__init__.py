"""Reproduce the paper's tables and figures. docs/paper.md sums up the comparison."""

import os
from collections.abc import Sequence
from pathlib import Path

from tieline.launch.launcher import launch
from tieline.launch.options import RunOptions
from tieline.launch.sweep import run_sweep
from tieline.paper import printed
from tieline.paper.outcome import Outcome
from tieline.paper.page import comparison, paper_page
from tieline.report import REPORT_FILE
from tieline.report.pages import Table
from tieline.results.party import readable
from tieline.studies.load import SHIPPED
from tieline.verify import verify
from tieline_protocol import events
from tieline_protocol.errors import InputError, Problem
from tieline_protocol.exits import RunError
from tieline_protocol.storage.files import SUMMARY_FILE, write_csv, write_text
from tieline_protocol.storage.journal import require_unused

TABLE_FILE = "comparison.csv"
# Case 1 stands for a line of 0 MW, and Case 2 for one of 4 MW.
SWEPT_MW = (1, 2, 3, 5)
_SWEEP_FOLDER = "capacity"


def reproduce(out: Path, options: RunOptions, studies: Path = SHIPPED) -> Table:
    """Finished runs are kept and checked again, so the same call resumes."""
    folders = {case: out / f"case-{case}" for case in printed.TABLE_9}
    if not os.path.lexists(folders[1]):
        require_unused(out)
    cases = {}
    for case, folder in folders.items():
        events.note("case", f"Case {case} of {len(folders)}.")
        study = studies / f"paper-case-{case}"
        if not (folder / SUMMARY_FILE).exists():
            launch(study, folder, options)
        cases[case] = _verified(study, folder)
    swept = {0: cases[1], printed.LINE_CAPACITY_MW: cases[2]} | _sweep(out, options, studies)
    with readable(out):
        table, page = comparison(cases), paper_page(cases, dict(sorted(swept.items())))
    write_csv(out / TABLE_FILE, [title.lower() for title in table.titles], map(_tidy, table.rows))
    write_text(out / REPORT_FILE, page)
    return table


def _sweep(out: Path, options: RunOptions, studies: Path) -> dict[int, Outcome]:
    values, folder = [f"{each} MW" for each in SWEPT_MW], out / _SWEEP_FOLDER
    done = run_sweep(studies / "paper-case-2", "tie_lines.0.capacity", values, folder, options)
    if failed := [point.value for point in done.points if point.summary is None]:
        raise RunError(f"The sweep failed at {', '.join(failed)}. The same command tries again.")
    return {
        megawatts: _verified(folder / point.folder / "study", folder / point.folder / "results")
        for megawatts, point in zip(SWEPT_MW, done.points, strict=True)
    }


def _verified(study: Path, folder: Path) -> Outcome:
    if violations := verify(study, folder).violations:
        cause = f"these results do not verify against {study}: {violations[0]}"
        raise InputError(Problem(str(folder), cause, "Move this folder away to run it again."))
    with readable(folder):
        return Outcome(folder)


def _tidy(row: Sequence[object]) -> list[object]:
    """The three figures as numbers, which a spreadsheet can then add up."""
    label, *figures, remark = map(str, row)
    return [label, *(float(each.replace(",", "")) for each in figures), remark]
