"""The coordinator's socket. With keys, it admits only the members' and knows who sent what."""

import math
import socket
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass

import zmq
from zmq.utils.monitor import parse_monitor_message

from tieline_protocol.errors import InputError, Problem
from tieline_protocol.messages.session import PART_BYTES
from tieline_protocol.transport.address import Address
from tieline_protocol.transport.gate import Gate
from tieline_protocol.transport.keys import Keyring
from tieline_protocol.transport.name_lookup import in_numbers

CURVE_OVERHEAD_BYTES = 33
# An honest peer has a frame or two under way, so a short queue only holds back a flood.
QUEUE_FRAMES = 16
# Enough for the last `Bye` to leave.
LINGER_MS = 500
_DOMAIN = b"tieline"


def outgoing_frames(limit: int) -> int:
    """Room for the parts of the largest frame, and for the usual queue."""
    return limit // PART_BYTES + QUEUE_FRAMES


@dataclass(frozen=True)
class Connection:
    """A peer may choose its route, even one that another has had, so that alone names no one."""

    route: bytes
    key_owner: str | None
    """The member whose key secured the connection; None without keys."""
    descriptor: int | None
    """Of its socket, where ZeroMQ tells."""
    generation: int
    """Counts the connections that have had this descriptor."""


@dataclass(frozen=True)
class Delivery:
    connection: Connection
    frame: bytes
    """Empty for a multipart message, which the protocol never uses."""


class Listener:
    def __init__(
        self, address: Address, keyring: Keyring | None, limit: int, descriptor: int | None = None
    ) -> None:
        """`descriptor` is a socket that already listens at the address."""
        self.limit = limit
        self._context = zmq.Context()
        self._socket = self._context.socket(zmq.ROUTER)
        self._socket.maxmsgsize = limit + CURVE_OVERHEAD_BYTES
        self._socket.rcvhwm, self._socket.sndhwm = QUEUE_FRAMES, outgoing_frames(limit)
        self._socket.linger = LINGER_MS
        self._socket.backlog = socket.SOMAXCONN
        self._socket.tcp_keepalive = 1
        self._socket.monitor("inproc://monitor", zmq.EVENT_ACCEPTED | zmq.EVENT_DISCONNECTED)
        self._monitor = self._context.socket(zmq.PAIR)
        self._monitor.rcvhwm = 0  # a full queue would freeze every connection
        self._monitor.connect("inproc://monitor")
        self._generations: dict[int | None, int] = {}
        self._closed: set[int] = set()
        self._gate = None
        if keyring:
            self._gate = Gate(self._context, keyring)
            self._socket.curve_secretkey = keyring.secret
            self._socket.curve_server = True
            self._socket.zap_domain = _DOMAIN
            self._socket.zap_enforce_domain = True
        if descriptor is not None:
            self._socket.use_fd = descriptor
        self.address = self._bind(in_numbers(address))

    def receive(self, seconds: float) -> Delivery | None:
        """The next frame from any peer."""
        has_frame = self._socket.poll(math.ceil(max(seconds, 0) * 1000))
        self._follow_connections()
        if not has_frame:
            return None
        route, frame, *extra = self._socket.recv_multipart(copy=False)
        owner = self._gate.owner_of(str(frame.get("User-Id"))) if self._gate else None
        if self._gate and owner is None:
            return None
        descriptor = None
        with suppress(zmq.ZMQError):
            descriptor = int(frame.get(zmq.SRCFD))
        connection = Connection(
            route.bytes, owner, descriptor, self._generations.get(descriptor, 0)
        )
        return Delivery(connection, b"" if extra else frame.bytes)

    def admit_only(self, peers: Mapping[str, bytes]) -> None:
        """From now on. A connection under any other key stays open, but is no longer heard."""
        if self._gate:
            self._gate.admit_only(peers)

    def is_open(self, connection: Connection) -> bool:
        self._follow_connections()
        is_latest = self._generations.get(connection.descriptor, 0) == connection.generation
        return is_latest and connection.descriptor not in self._closed

    def send(self, connection: Connection, frame: bytes) -> None:
        """Never blocks: a frame for a peer that has gone, or does not read, is dropped."""
        if self.is_open(connection):  # otherwise its route may be another's by now
            self._socket.send_multipart([connection.route, frame], zmq.NOBLOCK)

    def close(self) -> None:
        if not self._context.closed:
            self._socket.disable_monitor()
            self._monitor.close(0)
            self._socket.close()
            self._context.term()

    def _follow_connections(self) -> None:
        while int(self._monitor.get(zmq.EVENTS)) & zmq.POLLIN:
            event = parse_monitor_message(self._monitor.recv_multipart())
            descriptor = int(event["value"])
            if event["event"] == zmq.EVENT_ACCEPTED:
                self._generations[descriptor] = self._generations.get(descriptor, 0) + 1
                self._closed.discard(descriptor)
            else:
                self._closed.add(descriptor)

    def _bind(self, address: Address) -> str:
        # `*` takes IPv6 as well. ZeroMQ falls back to IPv4 on a host that has none.
        self._socket.ipv6 = address.is_ipv6 or address.host == "*"
        try:
            self._socket.bind(str(address))
        except zmq.ZMQError as error:
            self.close()
            cause = f"cannot listen at {address}: {zmq.strerror(error.errno or 0)}."
            fix = "Choose a free port and an address of this host."
            raise InputError(Problem("--bind", cause, fix)) from None
        bound = self._socket.getsockopt_string(zmq.LAST_ENDPOINT)
        return bound.replace("[::]", "0.0.0.0") if address.host == "*" else bound
