import shutil

from tieline_coordinator.live.member_keys import MemberKeys
from tieline_protocol.transport.keys import make_pair


def test_a_key_is_replaced_withdrawn_or_refused_for_its_member_alone(tmp_path):
    for name in "AB":
        make_pair(tmp_path, name)
    make_pair(tmp_path / "new", "A")
    keys, path = MemberKeys(tmp_path, ["A", "B"]), tmp_path / "A.public"
    assert (keys.refresh(), keys.refresh()) == (["A", "B"], [])
    first = dict(keys.peers)

    shutil.copy(tmp_path / "new" / "A.public", path)
    assert keys.refresh() == ["A"]
    assert keys.peers["A"] != first["A"]

    stolen = (tmp_path / "B.public").read_text().replace('"B"', '"A"')
    for text, cause in (("{", ""), (stolen, "also the key of B")):
        path.write_text(text)
        keys.refresh()
        assert keys.peers == {"B": first["B"]}
        assert [cause in each.cause and str(path) in each.place for each in keys.faults] == [True]
