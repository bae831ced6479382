"""A full disk is named, and once there is room the same command gives whole results."""

import re
import shutil
import subprocess

import pytest

from tests.support.chain import write_chain
from tests.support.commands import shell_environment
from tests.support.outcome import assert_sound
from tests.support.parties import HANG_SECONDS

_OWN_MOUNTS = ["unshare", "--map-root-user", "--mount", "sh", "-c"]
# Root would hand a deployment to a user whom the namespace lacks.
_AS_USER = "unshare --map-user=1000 --map-group=1000"
_TWICE = """
mount -t tmpfs -o size=16m tmpfs disk
head -c $((16 * 1024 * 1024 - {pages} * $(getconf PAGESIZE))) /dev/zero > disk/ballast
{command} 2> told && exit 99
rm disk/ballast
{command} && cp -r disk kept
"""


@pytest.fixture
def twice(tmp_path):
    """Run a command with so many pages free, then with room. Returns the path that it named."""
    (tmp_path / "disk").mkdir()
    write_chain(tmp_path / "study")
    trial = [*_OWN_MOUNTS, f"mount -t tmpfs tmpfs disk && {_AS_USER} true"]
    if not shutil.which("unshare") or subprocess.run(trial, cwd=tmp_path).returncode:
        pytest.skip("needs a mount namespace")

    def run(command, pages):
        script = [*_OWN_MOUNTS, _TWICE.format(command=f"{_AS_USER} tieline {command}", pages=pages)]
        done = subprocess.run(script, cwd=tmp_path, env=shell_environment(), timeout=HANG_SECONDS)
        told = (tmp_path / "told").read_text()
        assert done.returncode == 0, told
        named = re.search(r"^([^:\n]+): .*No space left on device.\nFree some space", told, re.M)
        assert named, told
        return named[1]

    return run


@pytest.mark.slow
@pytest.mark.parametrize(
    ("command", "place"),
    [
        ("init disk/new", r"disk/new/.+\.(yaml|csv)"),
        ("keys A --out disk/keys", "disk/keys"),
        ("deploy study --out disk/new", "disk/new"),
        ("schema > disk/schema.json", "standard output"),
        ("agent study/A --cluster study/cluster.yaml --alone --out disk", r"disk/A/\w+\.csv"),
    ],
)
def test_each_writer_names_its_path(twice, command, place):
    assert re.fullmatch(place, twice(command, pages=1))


@pytest.mark.slow
def test_a_negotiation_names_the_journal_or_transcript_and_resumes(twice, tmp_path):
    place = twice("run study --passes=0 --out disk/out", pages=8)
    assert re.fullmatch(r"disk/out/\w+/(journal|transcript)\.bin", place)
    assert_sound(tmp_path / "study", tmp_path / "kept/out")
