import json

import pytest

from tieline_protocol.errors import InputError
from tieline_protocol.transport.address import Address
from tieline_protocol.transport.keys import Keyring, make_pair


@pytest.fixture
def keys(tmp_path):
    for party in ("coordinator", "A", "B"):
        make_pair(tmp_path, party)
    return tmp_path


def load(keys):
    return Keyring.load(keys, "coordinator", ["A", "B"])


def edit(path, **changes):
    path.write_text(json.dumps(json.loads(path.read_text()) | changes))


def test_a_pair_is_private_and_never_replaced(keys):
    secret = (keys / "A.secret").read_text()
    assert (keys / "A.secret").stat().st_mode & 0o777 == 0o600
    with pytest.raises(InputError, match="exists already"):
        make_pair(keys, "A")
    assert (keys / "A.secret").read_text() == secret
    ring = Keyring.load(keys, "A", ["coordinator"])
    assert load(keys).peers["A"] == ring.public
    assert ring.secret.decode() not in repr(ring) + (keys / "A.public").read_text()


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda keys: (keys / "B.public").unlink(), "public key of B cannot be read"),
        (lambda keys: (keys / "A.public").replace(keys / "B.public"), "made for 'A', not for B"),
        (lambda keys: (keys / "B.secret").replace(keys / "B.public"), "this is a secret key"),
        (lambda keys: (keys / "B.public").write_bytes(b"\xff\xfe["), "not a Tieline key"),
        (lambda keys: edit(keys / "B.public", format=2), "format 2"),
        (lambda keys: edit(keys / "B.public", public="#" * 40), "holds no public key"),
        (lambda keys: edit(keys / "B.public", public="é" * 40), "holds no public key"),
        (lambda keys: edit(keys / "B.public", public=load(keys).peers["A"].decode()), "key of A"),
        (lambda keys: (keys / "coordinator.secret").chmod(0o644), "chmod 600"),
    ],
)
def test_a_bad_key_file_is_named(keys, spoil, cause):
    spoil(keys)
    with pytest.raises(InputError, match=cause):
        load(keys)


def test_a_public_key_survives_being_mailed(keys):
    before = load(keys).peers
    text = (keys / "B.public").read_text().replace("\n", "\r\n")
    for encoding in ("utf-8-sig", "utf-16"):
        (keys / "B.public").write_bytes(text.encode(encoding))
        assert load(keys).peers == before


@pytest.mark.parametrize("text", ["tcp://hub.example:5555", "tcp://[::1]:1", "ipc:///run/hub"])
def test_addresses(text):
    assert str(Address.parse(text, listening=False)) == text
    assert str(Address.parse(text.removeprefix("tcp://"), listening=True)) == text


@pytest.mark.parametrize("text", ["", "hub", "tcp://*:5555", "hub:0", "hub:65536", "http://hub:80"])
def test_what_cannot_be_connected_to(text):
    with pytest.raises(InputError, match="tcp://HOST:PORT"):
        Address.parse(text, listening=False)
