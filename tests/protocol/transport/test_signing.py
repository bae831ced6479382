import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tieline_protocol.errors import InputError
from tieline_protocol.transport.keys import make_pair, signing_pair, upgrade_public
from tieline_protocol.transport.signing import Roster, Signer


@pytest.fixture
def keys(tmp_path):
    for party in "ABC":
        make_pair(tmp_path, party)
    return tmp_path


def as_released(path):
    content = json.loads(path.read_text())
    del content["signing"]
    path.write_text(json.dumps(content))


@settings(derandomize=True, max_examples=50, deadline=None, database=None)
@given(st.binary(max_size=80), st.integers(0, 511))
def test_a_signature_holds_for_one_name_purpose_and_content(content, bit):
    pair = signing_pair(b"0" * 40)
    signature = Signer("A", pair, {}).sign("line", content)
    roster = Roster(dict.fromkeys("AB", bytes(pair.verify_key)))
    flipped = (int.from_bytes(signature) ^ 1 << bit).to_bytes(64)
    assert roster.verify("A", "line", content, signature)
    assert not roster.verify("B", "line", content, signature)
    assert not roster.verify("C", "line", content, signature)
    assert not roster.verify("A", "closing", content, signature)
    assert not roster.verify("A", "line", content + b"\0", signature)
    assert not roster.verify("A", "line", content, flipped)
    assert not roster.verify("A", "line", content, signature[:-1])


def test_an_old_key_is_an_error_only_where_required_and_one_step_mends_it(keys):
    secret, public = ((keys / f"B.{half}").read_bytes() for half in ("secret", "public"))
    as_released(keys / "B.public")
    signer = Signer.load(keys, "A", "BCD")
    assert [name for name in "ABCD" if signer.knows(name)] == ["A", "C"]
    with pytest.raises(InputError, match=r"(?s)tieline keys B --upgrade.*Ask D for the file"):
        Signer.load(keys, "A", "BCD", required="BD")
    assert [upgrade_public(keys, "B") for _ in range(2)] == [True, False]
    assert [(keys / f"B.{half}").read_bytes() for half in ("secret", "public")] == [secret, public]
    signature = Signer.load(keys, "B", []).sign("line", b"flows")
    assert Signer.load(keys, "A", [], required="B").verify("B", "line", b"flows", signature)


def test_an_upgrade_never_replaces_another_key(keys):
    make_pair(keys / "other", "B")
    (keys / "other" / "B.public").replace(keys / "B.public")
    with pytest.raises(InputError, match="not the public half"):
        upgrade_public(keys, "B")


def test_owners_see_the_same_digest_only_with_the_same_keys(keys):
    before = Signer.load(keys, "A", "BC").digest()
    assert Signer.load(keys, "C", "BA").digest() == before
    make_pair(keys / "other", "B")
    (keys / "other" / "B.public").replace(keys / "B.public")
    assert Signer.load(keys, "A", "BC").digest() != before
    assert Signer.load(keys, "B", "AC").digest() == before
