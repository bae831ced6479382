"""Self-contained HTML pages, built from saved results alone. docs/reports.md describes them."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from tieline_protocol import events
from tieline_protocol.errors import InputError, Problem
from tieline_protocol.storage.files import SUMMARY_FILE, read_json, write_text

REPORT_FILE = "report.html"


def write_report(folder: Path) -> Path:
    """The page of an owner, the coordinator, a whole run, a run of several days or a backtest."""
    from tieline.report import backtest, cluster, owner
    from tieline.results.party import readable

    summary = read_json(folder / SUMMARY_FILE)
    with readable(folder):
        if "statement" in summary:
            page = owner.page(folder)
        elif "realised_cost" in summary:
            page = backtest.backtest_page(folder, summary)
        elif "members" in summary:
            page = cluster.coordinator_page(folder, summary)
        elif "days" in summary:
            page = cluster.days_page(folder, summary)
        else:
            page = cluster.run_page(folder, summary)
    write_text(folder / REPORT_FILE, page)
    return folder / REPORT_FILE


def offer_report(folder: Path) -> None:
    """For the end of a run, whose results and exit code must outlive any fault in a page."""
    try:
        write_report(folder)
    except Exception as error:
        with suppress(OSError):  # an earlier page may describe results that were since replaced
            (folder / REPORT_FILE).unlink()
        message = (
            f"The results are saved, but their report was not written: {error}\n"
            f"Try `tieline report {folder}`."
        )
        events.warn("no_report", message)


def rebuild_reports(folder: Path) -> Iterator[Path]:
    """Every page in and under `folder`, down to the owners of a run of several days."""
    patterns = ("*/*/" + SUMMARY_FILE, "*/" + SUMMARY_FILE, SUMMARY_FILE)
    found = [path.parent for pattern in patterns for path in sorted(folder.glob(pattern))]
    if not found:
        fix = "Give the folder that a finished run wrote with --out."
        raise InputError(Problem(str(folder), "holds no results.", fix))
    problems: list[Problem] = []
    for each in found:
        try:
            yield write_report(each)
        except InputError as error:
            problems += error.problems
    if problems:
        raise InputError(dict.fromkeys(problems))
