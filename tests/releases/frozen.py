"""The first release's files, copied to where a test may change them."""

import csv
import json
import shutil
from pathlib import Path

import pytest

from tests.support.parties import Deployment

FORMAT1 = Path(__file__).parent / "format1"
STUDY = FORMAT1 / "study"
MEMBERS = ("farm", "school", "clinic")


def stored(name):
    return json.loads((FORMAT1 / name).read_text())


def rows_of(path):
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


def copy_of(name, folder):
    return shutil.copytree(FORMAT1 / name, folder / name)


def deployment_in(folder):
    """The study's parties, with the release's keys."""
    deployment = Deployment(STUDY, folder, MEMBERS)
    shutil.rmtree(deployment.keys)
    shutil.copytree(FORMAT1 / "keys", deployment.keys)
    for secret in deployment.keys.glob("*.secret"):
        secret.chmod(0o600)  # git does not keep this mode
    return deployment


def interrupt(cut, out):
    """Fill `out` with the journals and transcripts as they stood at a moment of cuts.json."""
    moment = stored("cuts.json")[cut]
    for name, size in moment["bytes"].items():
        (out / name).parent.mkdir(parents=True, exist_ok=True)
        (out / name).write_bytes((FORMAT1 / moment["run"] / name).read_bytes()[:size])


def assert_holds(found, expected, place="the top"):
    """Everything that the release gave is there. Later releases may add keys."""
    if isinstance(expected, dict):
        for key, value in expected.items():
            assert key in found, f"no {key} at {place}"
            assert_holds(found[key], value, f"{place}/{key}")
    elif isinstance(expected, list):
        assert len(found) == len(expected), place
        for index, value in enumerate(expected):
            assert_holds(found[index], value, f"{place}/{index}")
    elif isinstance(expected, float):
        assert found == pytest.approx(expected, rel=1e-6, abs=1e-8), place
    else:
        assert found == expected, place


def typed(row):
    """A CSV row with its numbers as numbers."""

    def read(cell):
        try:
            return float(cell)
        except ValueError:
            return cell or None

    return {column: read(cell) for column, cell in row.items()}
