"""A live party's folder for each plan, of which only the newest are kept."""

import re
import shutil
from collections.abc import Collection
from pathlib import Path

from tieline_protocol.messages.live import Call
from tieline_protocol.wall_clock import moment

PLANS_FOLDER = "plans"
# A day of quarter hours.
DEFAULT_KEPT_PLANS = 96
_NAME = re.compile(r"\d{8}T\d{6}Z-[0-9a-f]{8}")


def plan_folder(party: Path, call: Call) -> Path:
    return party / PLANS_FOLDER / f"{moment(call.start):%Y%m%dT%H%M%S}Z-{call.run[:4].hex()}"


def prune(party: Path, keep: int, in_use: Collection[Call]) -> None:
    """Whatever else the owner has put there stays."""
    found = (each for each in party.glob(f"{PLANS_FOLDER}/*") if _NAME.fullmatch(each.name))
    spared = {plan_folder(party, call) for call in in_use}
    for folder in sorted(found, key=_age, reverse=True)[keep:]:
        if folder not in spared:
            shutil.rmtree(folder, ignore_errors=True)  # the next plan tries again


def _age(folder: Path) -> tuple[str, int]:
    """Several plans may start at one step."""
    return folder.name.partition("-")[0], folder.lstat().st_mtime_ns
