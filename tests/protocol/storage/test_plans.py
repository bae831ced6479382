import os

from tieline_protocol.messages.live import Call
from tieline_protocol.storage.plans import plan_folder, prune


def test_pruning_keeps_the_newest_those_in_use_and_whatever_is_no_plan(tmp_path):
    """Three plans start at each step, and later ones have earlier names and deadlines."""
    rest = {"firm_until": 0, "timeline": bytes(32)}
    calls = [
        Call(run=bytes([9 - at]) * 16, start=at // 3 * 900, decide_by=9 - at, **rest)
        for at in range(6)
    ]
    folders = [plan_folder(tmp_path, call) for call in calls]
    own = [tmp_path / "plans" / "0-notes", tmp_path / "meter"]
    for at, folder in enumerate(folders + own):
        folder.mkdir(parents=True)
        os.utime(folder, (at, at))
    prune(tmp_path, 2, [calls[1]])
    assert [each.exists() for each in folders] == [False, True, False, False, True, True]
    assert all(each.exists() for each in own)
