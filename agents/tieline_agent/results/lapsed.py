"""Unconfirmed results describe a promise, and must not outlive it."""

from pathlib import Path

from tieline_protocol.errors import InputError
from tieline_protocol.storage.files import BOUND_FILE, SUMMARY_FILE, read_json

_TABLES = (
    "schedule",
    "dispatch",
    "commitments",
    "outage_commitments",
    "exchanges",
    "allowance",
    "scenarios",
    "endurance",
)
# The summary goes last, so that the next start finishes a removal that was cut short.
_FILES = ("report.html", *(f"{name}.csv" for name in _TABLES), BOUND_FILE, SUMMARY_FILE)


def discard_unconfirmed(folder: Path) -> bool:
    """Whether there were any. Other results, and the owner's own files, stay."""
    try:
        if read_json(folder / SUMMARY_FILE).get("status") != "unconfirmed":
            return False
    except InputError:
        return False
    for name in _FILES:
        (folder / name).unlink(missing_ok=True)
    return True
