"""An agent's socket, which keeps connecting and says why when the coordinator turns it away."""

import math
import time
from contextlib import suppress
from dataclasses import dataclass

import zmq
from zmq.utils.monitor import parse_monitor_message

from tieline_protocol import events
from tieline_protocol.exits import ExitCode, RunError
from tieline_protocol.transport.address import Address
from tieline_protocol.transport.handshake_probe import mechanism_at
from tieline_protocol.transport.keys import COORDINATOR, Keyring
from tieline_protocol.transport.listener import CURVE_OVERHEAD_BYTES, QUEUE_FRAMES, outgoing_frames
from tieline_protocol.transport.name_lookup import needs_ipv6

RECONNECT_MS, SLOWEST_RECONNECT_MS = 100, 1000
# A coordinator that is killed, or a link that is cut, also breaks a handshake, but not this often
# in a row while its greeting still comes through.
FAILURES_BEFORE_BLAME = 4
# A wrong key ends a handshake at once, give or take some round trips. A busy coordinator lets it
# run out of time.
HANG_UP_SECONDS, HANG_UP_GREETINGS = 1.0, 4

_FAILURES = zmq.EVENT_HANDSHAKE_FAILED_NO_DETAIL | zmq.EVENT_HANDSHAKE_FAILED_PROTOCOL
_CHANGES = zmq.EVENT_HANDSHAKE_SUCCEEDED | zmq.EVENT_DISCONNECTED
_WATCHED = zmq.EVENT_CONNECTED | _CHANGES | zmq.EVENT_HANDSHAKE_FAILED_AUTH | _FAILURES


@dataclass(frozen=True)
class Activity:
    frame: bytes | None = None
    """Empty for a multipart message, which the protocol never uses."""
    has_connected: bool = False
    is_woken: bool = False


class Dialer:
    def __init__(self, address: Address, keyring: Keyring | None, limit: int, wake: int) -> None:
        """`wake` is a file descriptor that ends a `wait` by becoming readable."""
        self._address, self._keyring, self.limit, self._wake = address, keyring, limit, wake
        self._context = zmq.Context()
        self._failures = self._dials = 0
        self._has_met = False
        self._reached_at = 0.0
        events.note("connecting", f"Connecting to {address}.", address=str(address))
        self._open()

    def is_connected(self) -> bool:
        return self._is_up

    def send(self, frame: bytes) -> None:
        """Never blocks: without a connection the frame is dropped."""
        with suppress(zmq.Again):
            self._socket.send(frame, zmq.NOBLOCK)

    def wait(self, seconds: float) -> Activity:
        ready = dict(self._poller.poll(math.ceil(max(seconds, 0) * 1000)))
        frame = None
        if self._socket in ready:
            first, *extra = self._socket.recv_multipart()
            frame = b"" if extra else first
        has_connected = self._monitor in ready and self._read_monitor()
        return Activity(frame, has_connected, self._wake in ready)

    def redial(self) -> None:
        """Drop the connection and make a new one, since a cut link gives no sign."""
        self._shut()
        self._open()

    def close(self) -> None:
        self._shut()
        self._context.term()

    def _open(self) -> None:
        socket = self._socket = self._context.socket(zmq.DEALER)
        socket.maxmsgsize = self.limit + CURVE_OVERHEAD_BYTES
        socket.rcvhwm, socket.sndhwm = QUEUE_FRAMES, outgoing_frames(self.limit)
        socket.linger = 0
        # Not ZeroMQ's IMMEDIATE, which throws away unread frames when the coordinator hangs up.
        self._is_up = False
        socket.ipv6 = needs_ipv6(self._address, may_probe=self._dials > 0)
        socket.reconnect_ivl, socket.reconnect_ivl_max = RECONNECT_MS, SLOWEST_RECONNECT_MS
        if self._keyring:
            socket.curve_serverkey = self._keyring.peers[COORDINATOR]
            socket.curve_publickey = self._keyring.public
            socket.curve_secretkey = self._keyring.secret
        self._dials += 1
        self._monitor = socket.get_monitor_socket(_WATCHED, f"inproc://monitor-{self._dials}")
        self._poller = zmq.Poller()
        for source in (socket, self._monitor, self._wake):
            self._poller.register(source, zmq.POLLIN)
        socket.connect(str(self._address))

    def _shut(self) -> None:
        self._socket.disable_monitor()  # or every socket of the context can freeze
        self._monitor.close(0)
        self._socket.close()

    def _read_monitor(self) -> bool:
        event = parse_monitor_message(self._monitor.recv_multipart())["event"]
        self._is_up = event == zmq.EVENT_HANDSHAKE_SUCCEEDED
        if event == zmq.EVENT_CONNECTED:
            self._reached_at = time.monotonic()
        if event in (zmq.EVENT_CONNECTED, zmq.EVENT_DISCONNECTED):
            return False
        if self._is_up:
            self._failures, self._has_met = 0, True
            return True
        if event == zmq.EVENT_HANDSHAKE_FAILED_AUTH:
            raise self._refusal(
                "does not know this microgrid's key.",
                "Send your .public file to its operator, for the coordinator's --keys folder.",
            )
        self._diagnose()
        return False

    def _diagnose(self) -> None:
        failed_at = time.monotonic()
        mechanism = mechanism_at(self._address)
        prompt = HANG_UP_SECONDS + HANG_UP_GREETINGS * (time.monotonic() - failed_at)
        has_hung_up = mechanism == "CURVE" and failed_at - self._reached_at < prompt
        if mechanism == "":
            raise self._refusal("is not there: another service answers.", "Check --connect.")
        if mechanism == "NULL" and self._keyring:
            raise self._refusal("runs without keys.", "Ask its operator to start it with --keys.")
        if mechanism == "CURVE" and not self._keyring:
            raise self._refusal("requires keys.", "Pass --keys in place of --insecure.")
        self._failures = self._failures + 1 if has_hung_up else 0
        if self._failures >= FAILURES_BEFORE_BLAME and not self._has_met:
            raise self._refusal(
                "does not hold the key in coordinator.public: that key is wrong.",
                "Get the present coordinator.public from its operator, and check --connect.",
            )

    def _refusal(self, cause: str, fix: str) -> RunError:
        return RunError(f"The coordinator at {self._address} {cause}\n{fix}", ExitCode.REFUSED)
