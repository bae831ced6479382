"""What reaches the disk, and in which order."""

import fcntl
import os
import resource
import sys
from contextlib import closing, contextmanager

import pytest

from tieline_protocol.errors import InputError
from tieline_protocol.storage.files import write_text
from tieline_protocol.storage.locks import locked
from tieline_protocol.storage.records import RecordFile, read_records
from tieline_protocol.transport.keys import make_pair


@pytest.fixture
def synced(monkeypatch, tmp_path):
    """The entries that each folder held when it was last synced."""
    if sys.platform != "linux":
        pytest.skip("watches fsync")
    entries, fsync = {}, os.fsync

    def watched(descriptor):
        fsync(descriptor)
        for folder in (tmp_path, *filter(os.path.isdir, tmp_path.rglob("*"))):
            if os.path.samestat(folder.stat(), os.fstat(descriptor)):
                entries[folder] = {each.name for each in folder.iterdir()}

    monkeypatch.setattr(os, "fsync", watched)
    return entries


@contextmanager
def files_up_to(size):
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


def test_a_result_and_its_new_folders_are_synced_after_the_rename(synced, tmp_path):
    write_text(tmp_path / "out/A/summary.json", "{}")
    folders = tmp_path, tmp_path / "out", tmp_path / "out/A"
    assert [synced[each] for each in folders] == [{"out"}, {"A"}, {"summary.json"}]


def test_a_new_pair_of_keys_is_synced(synced, tmp_path):
    make_pair(tmp_path / "keys", "A")
    assert synced == {tmp_path: {"keys"}, tmp_path / "keys": {"A.secret", "A.public"}}


def test_a_failed_write_keeps_the_earlier_file_and_leaves_no_other(tmp_path):
    write_text(path := tmp_path / "schedule.csv", "before")
    with pytest.raises(OSError) as failure, files_up_to(10):
        write_text(path, "x" * 100)
    assert failure.value.filename == str(path)
    assert [each.read_text() for each in tmp_path.iterdir()] == ["before"]


def test_a_failed_record_leaves_no_hole(tmp_path):
    with closing(RecordFile(tmp_path / "log", "log", 1)) as log:
        log.begin({})
        with pytest.raises(OSError) as failure, files_up_to(100):
            log.append({"data": bytes(200)})
        log.append({"round": 2})
        assert list(log.read())[1:] == [{"round": 2}]
    assert failure.value.filename == str(log.path)


def test_a_reader_outlives_a_writer_that_cuts_the_file(tmp_path):
    with closing(RecordFile(tmp_path / "log", "log", 1)) as log:
        log.begin({})
        log.append({"data": bytes(100_000)})
        reader = read_records(log.path, "log", 1)
        next(reader)
        log.begin({})
        assert list(reader) == []


@pytest.mark.parametrize("gap", range(2**16 - 4, 2**16 + 3))
def test_a_record_is_found_behind_a_long_hole(tmp_path, gap):
    with closing(RecordFile(tmp_path / "log", "log", 1)) as log:
        log.begin({})
    header = log.path.read_bytes()
    log.path.write_bytes(header + bytes(gap) + header)
    with pytest.raises(InputError, match=f"damaged at byte {len(header)}"):
        list(read_records(log.path, "log", 1))


@pytest.mark.parametrize("name", [".", "journal.bin"])
def test_a_lock_and_the_first_releases_exclude_each_other(tmp_path, name):
    (tmp_path / "journal.bin").touch()
    theirs = os.open(tmp_path / name, os.O_RDONLY)
    with locked(tmp_path / name), pytest.raises(BlockingIOError):
        fcntl.flock(theirs, fcntl.LOCK_EX | fcntl.LOCK_NB)
    fcntl.flock(theirs, fcntl.LOCK_EX | fcntl.LOCK_NB)
    with pytest.raises(InputError, match="another running"), locked(tmp_path / name):
        pass
    os.close(theirs)
