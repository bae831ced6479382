"""The coordinator's socket. With keys, it admits only the members' and knows who sent what."""

import math
import socket
from contextlib import suppress
from dataclasses import dataclass, replace

import zmq
from zmq.utils import z85

from tieline_protocol import events
from tieline_protocol.errors import InputError, Problem
from tieline_protocol.transport.address import Address
from tieline_protocol.transport.keys import Keyring
from tieline_protocol.transport.rate_limit import complaints

CURVE_OVERHEAD_BYTES = 33
# An honest peer has a frame or two under way, so a short queue only holds back a flood.
QUEUE_FRAMES = 16
# Enough for the last `Bye` to leave.
LINGER_MS = 500
_DOMAIN = b"tieline"


@dataclass(frozen=True)
class Delivery:
    route: bytes
    """Names the connection, and changes when an agent connects again."""
    key_owner: str | None
    """The member whose key secured the connection; None without keys."""
    frame: bytes
    """Empty for a multipart message, which the protocol never uses."""


class Listener:
    def __init__(
        self, address: Address, keyring: Keyring | None, limit: int, descriptor: int | None = None
    ) -> None:
        """`descriptor` is a socket that already listens at the address."""
        self._context = zmq.Context()
        self._socket = self._context.socket(zmq.ROUTER)
        self._socket.maxmsgsize = limit + CURVE_OVERHEAD_BYTES
        self._socket.rcvhwm = self._socket.sndhwm = QUEUE_FRAMES
        self._socket.linger = LINGER_MS
        self._socket.backlog = socket.SOMAXCONN
        self._socket.ipv6 = address.is_ipv6
        self._socket.tcp_keepalive = 1
        self._poller = zmq.Poller()
        self._poller.register(self._socket, zmq.POLLIN)
        self._gate = None
        if keyring:
            self._gate = _Gate(self._context, keyring)
            self._poller.register(self._gate.socket, zmq.POLLIN)
            self._socket.curve_secretkey = keyring.secret
            self._socket.curve_server = True
            self._socket.zap_domain = _DOMAIN
            self._socket.zap_enforce_domain = True
        if descriptor is not None:
            self._socket.use_fd = descriptor
        self.address = self._bind(address)

    def receive(self, seconds: float) -> Delivery | None:
        """The next frame from any peer. None may come before the time is up."""
        ready = dict(self._poller.poll(math.ceil(max(seconds, 0) * 1000)))
        if self._gate and self._gate.socket in ready:
            self._gate.decide()
        if self._socket not in ready:
            return None
        route, frame, *extra = self._socket.recv_multipart(copy=False)
        owner = self._gate.owner_of(str(frame.get("User-Id"))) if self._gate else None
        return Delivery(route.bytes, owner, b"" if extra else frame.bytes)

    def send(self, route: bytes, frame: bytes) -> None:
        """Never blocks: a frame for a peer that has gone, or does not read, is dropped."""
        self._socket.send_multipart([route, frame], zmq.NOBLOCK)

    def close(self) -> None:
        self._context.destroy()

    def _bind(self, address: Address) -> str:
        if address.port is not None and not address.is_ipv6:
            # ZeroMQ binds to numbers and interface names, but not to host names.
            with suppress(OSError, UnicodeError):
                if address.host != "*" and address.host not in dict(socket.if_nameindex()).values():
                    address = replace(address, host=socket.gethostbyname(address.host))
        try:
            self._socket.bind(str(address))
        except zmq.ZMQError as error:
            self.close()
            cause = f"cannot listen at {address}: {zmq.strerror(error.errno or 0)}."
            fix = "Choose a free port and an address of this host."
            raise InputError(Problem("--bind", cause, fix)) from None
        return self._socket.getsockopt_string(zmq.LAST_ENDPOINT)


class _Gate:
    """Answers ZeroMQ's authentication requests (ZAP). Unanswered, no handshake succeeds."""

    def __init__(self, context: zmq.Context[zmq.Socket[bytes]], keyring: Keyring) -> None:
        self.socket = context.socket(zmq.REP)
        self.socket.linger = 0
        self.socket.bind("inproc://zeromq.zap.01")
        self._owners = {z85.decode(key).hex(): name for name, key in keyring.peers.items()}
        self._complaints = complaints()

    def owner_of(self, user: str) -> str:
        return self._owners[user]

    def decide(self) -> None:
        version, request, _, host, _, mechanism, *credentials = self.socket.recv_multipart()
        key = credentials[0] if mechanism == b"CURVE" else b""
        is_known = key.hex() in self._owners
        status, user = (b"200", key.hex().encode()) if is_known else (b"400", b"")
        self.socket.send_multipart([version, request, status, b"", user, b""])
        if not is_known and self._complaints.take():
            origin, shown = host.decode(errors="replace"), z85.encode(key).decode()
            message = f"Refused a connection from {origin}: its key {shown} is no member's."
            events.warn("unknown_key", message, origin=origin, key=shown)
