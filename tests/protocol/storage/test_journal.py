from contextlib import closing

import numpy as np
import pytest

from tieline_protocol.cluster.digest import cluster_digest, fingerprint
from tieline_protocol.errors import InputError
from tieline_protocol.storage.journal import FILE_NAME, Journal
from tieline_protocol.storage.records import RecordFile

RECORDS = [{"round": number, "data": bytes(range(number * 9))} for number in (1, 2, 3)]


def opened(folder, inputs=b"same"):
    return closing(Journal(folder, "test journal", inputs))


@pytest.fixture
def path(tmp_path):
    with opened(tmp_path) as journal:
        for record in RECORDS:
            journal.write(record)
    return tmp_path / FILE_NAME


def test_a_journal_cut_at_any_byte_keeps_its_whole_records_and_carries_on(path):
    content, counts = path.read_bytes(), []
    for size in range(len(content) + 1):
        path.write_bytes(content[:size])
        with opened(path.parent) as journal:
            journal.write({"round": "next"})
            *kept, last = journal.records()
        assert (kept, last) == (RECORDS[: len(kept)], {"round": "next"})
        counts.append(len(kept))
    assert counts == sorted(counts)
    assert counts[-2:] == [2, 3]


@pytest.mark.parametrize("tail", [bytes(4096), b'{"half": ', b"\x1eTL\x1f" + b"\xff" * 20])
def test_rubbish_at_the_end_is_dropped(path, tail):
    path.write_bytes(path.read_bytes() + tail)
    with opened(path.parent) as journal:
        assert list(journal.records()) == RECORDS


def test_damage_before_the_end_is_refused_and_the_file_is_kept(path):
    content = path.read_bytes()
    for index in range(content.rindex(b"\x1eTL\x1f")):
        damaged = content[:index] + bytes([content[index] ^ 0x55]) + content[index + 1 :]
        path.write_bytes(damaged)
        with pytest.raises(InputError, match=r"damaged|not a Tieline"):
            opened(path.parent)
        assert path.read_bytes() == damaged


def test_other_inputs_are_refused_once_something_is_on_record(path, tmp_path):
    with pytest.raises(InputError, match="other inputs"):
        opened(path.parent, b"changed")
    for inputs in (b"first", b"corrected"):
        with opened(tmp_path / "unused", inputs) as journal:
            assert list(journal.records()) == []


def test_a_newer_format_is_refused(tmp_path):
    with closing(RecordFile(tmp_path / FILE_NAME, "test journal", 2)) as newer:
        newer.begin({})
    with pytest.raises(InputError, match="format 2"):
        opened(tmp_path)


def test_two_processes_cannot_share_a_journal(tmp_path):
    with opened(tmp_path), pytest.raises(InputError, match="another running"):
        opened(tmp_path)


def test_a_folder_with_other_files_is_left_alone(tmp_path):
    (tmp_path / "schedule.csv").write_text("mine")
    with pytest.raises(InputError, match=r"already holds schedule\.csv"):
        opened(tmp_path)
    assert [each.name for each in tmp_path.iterdir()] == ["schedule.csv"]


def test_a_fingerprint_sees_one_value_in_a_long_series():
    series = np.zeros(10_000)
    before = fingerprint({"load": series})
    assert fingerprint({"load": series.copy()}) == before
    series[5_000] = 1e-9
    assert fingerprint({"load": series}) != before


def test_copying_a_cluster_file_through_windows_keeps_its_digest(tmp_path):
    digests = []
    for content in (b"a: 1\nb: 2\n", b"\xef\xbb\xbfa: 1\r\nb: 2\r\n", b"a: 1\nb: 3\n"):
        (tmp_path / "cluster.yaml").write_bytes(content)
        digests.append(cluster_digest(tmp_path / "cluster.yaml"))
    assert digests[0] == digests[1] != digests[2]
