"""The two ends of a connection, on real sockets."""

import socket
import subprocess
import sys
from contextlib import ExitStack, closing

import pytest
import zmq

from tests.support.parties import HANG_SECONDS, until
from tests.support.peers import ScriptedAgent, secure
from tieline_protocol.transport import dialer as dialing
from tieline_protocol.transport.address import Address
from tieline_protocol.transport.keys import Keyring
from tieline_protocol.transport.listener import Listener

LIMIT = 1000

_MEET = """
import socket, sys
from tieline_protocol.transport.address import Address
from tieline_protocol.transport.dialer import Dialer
from tieline_protocol.transport.listener import Listener
wake, _ = socket.socketpair()
for bind, connect in zip(sys.argv[1::2], sys.argv[2::2]):
    listener = Listener(Address(bind, 0), None, 100)
    port = int(listener.address.split(":")[-1])
    dialer = Dialer(Address(connect, port), None, 100, wake.fileno())
    if connect == "both.test":
        dialer.redial()
    while not dialer.wait(1).has_connected:
        pass
    dialer.send(connect.encode())
    print(listener.receive(60).frame.decode())
    dialer.close()
    listener.close()
"""


@pytest.fixture
def listener(pair):
    keyring = Keyring.load(pair.keys, "coordinator", pair.members)
    with closing(Listener(Address("127.0.0.1", pair.port), keyring, LIMIT)) as listener:
        yield listener


@pytest.fixture
def dialer(pair):
    keyring = Keyring.load(pair.keys, "A", ["coordinator"])
    with ExitStack() as stack:
        wake, _ = map(stack.enter_context, socket.socketpair())
        address = Address("127.0.0.1", pair.port)
        yield stack.enter_context(closing(dialing.Dialer(address, keyring, LIMIT, wake.fileno())))


def test_a_coordinator_that_is_not_listening_still_completes_handshakes(listener, dialer):
    until(lambda: dialer.wait(1).has_connected, "the handshake")
    dialer.send(b"hello")
    assert listener.receive(HANG_SECONDS).connection.key_owner == "A"


def test_a_handshake_that_runs_out_of_time_is_not_blamed_on_the_key(pair, dialer, monkeypatch):
    """A busy coordinator of the first release leaves its gate unanswered, as this one does."""
    monkeypatch.setattr(dialing, "FAILURES_BEFORE_BLAME", 1)
    greetings = []
    probe = dialing.mechanism_at
    monkeypatch.setattr(dialing, "mechanism_at", lambda at: greetings.append(probe(at)) or "CURVE")
    with (
        zmq.Context() as context,
        context.socket(zmq.REP) as gate,
        context.socket(zmq.ROUTER) as busy,
    ):
        gate.bind("inproc://zeromq.zap.01")
        secure(busy, pair, "coordinator")
        busy.curve_server, busy.zap_domain, busy.handshake_ivl = True, b"tieline", 1500
        busy.bind(pair.address)
        until(lambda: dialer.wait(1) and greetings, "a handshake to fail")
    assert greetings == ["CURVE"]


def test_a_routing_id_that_changes_hands_carries_nothing_of_its_last_holder(pair, listener):
    with ScriptedAgent(pair, "A", routing_id=b"site") as first:
        first.send(b"from A")
        earlier = listener.receive(HANG_SECONDS).connection
    until(lambda: not listener.receive(0) and not listener.is_open(earlier), "A to hang up")
    listener.receive(0.1)  # for ZeroMQ to give the id up
    with ScriptedAgent(pair, "B", routing_id=b"site") as second:
        second.send(b"from B")
        later = listener.receive(HANG_SECONDS).connection
        listener.send(earlier, b"for A")
        listener.send(later, b"for B")
        assert second.socket.poll(HANG_SECONDS * 1000)
        assert second.socket.recv() == b"for B"
    assert (later.route, later.key_owner) == (earlier.route, "B")


def test_names_with_either_kind_of_address_bind_and_connect(tmp_path):
    hosts = tmp_path / "hosts"
    # Not ::1, which the C library also offers as 127.0.0.1.
    hosts.write_text("fd00::6 six.test both.test\n127.0.0.1 four.test both.test\n")
    network = "ip link set lo up && ip address add fd00::6 dev lo nodad"
    setup = f'{network} && mount --bind "$0" /etc/hosts && exec "$@"'
    inside = ["unshare", "--map-root-user", "--mount", "--net", "sh", "-c", setup, hosts]
    try:
        subprocess.run([*inside, "true"], check=True, capture_output=True)
    except (OSError, subprocess.CalledProcessError):
        pytest.skip("needs IPv6, and namespaces for a hosts file of its own")
    meetings = [
        ("six.test", "six.test"),
        ("*", "six.test"),
        ("*", "four.test"),
        ("four.test", "both.test"),
        ("six.test", "both.test"),
    ]
    command = [*inside, sys.executable, "-c", _MEET, *(host for each in meetings for host in each)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=HANG_SECONDS)
    assert done.stdout.split() == [connect for _, connect in meetings], done.stderr
