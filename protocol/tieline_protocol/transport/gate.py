"""Which keys may connect to the coordinator."""

import threading
from collections.abc import Mapping
from contextlib import suppress

import zmq
from zmq.utils import z85

from tieline_protocol import events
from tieline_protocol.transport.keys import Keyring
from tieline_protocol.transport.rate_limit import complaints


class Gate:
    """Answers ZeroMQ's authentication requests (ZAP) until the context ends.

    Unanswered, a handshake fails as it does for a wrong key. So the gate has a thread of its own,
    and answers also while the coordinator computes.
    """

    def __init__(self, context: zmq.Context[zmq.Socket[bytes]], keyring: Keyring) -> None:
        self._socket = context.socket(zmq.REP)
        self._socket.linger = 0
        self._socket.bind("inproc://zeromq.zap.01")
        self.admit_only(keyring.peers)
        self._complaints = complaints()
        threading.Thread(target=self._serve, name="gate", daemon=True).start()

    def admit_only(self, peers: Mapping[str, bytes]) -> None:
        self._owners = {z85.decode(key).hex(): name for name, key in peers.items()}

    def owner_of(self, user: str) -> str | None:
        """None for a key that has been withdrawn since its connection was made."""
        return self._owners.get(user)

    def _serve(self) -> None:
        with self._socket, suppress(zmq.ContextTerminated):
            while True:
                self._decide()

    def _decide(self) -> None:
        version, request, _, host, _, mechanism, *credentials = self._socket.recv_multipart()
        key = credentials[0] if mechanism == b"CURVE" else b""
        is_known = key.hex() in self._owners
        status, user = (b"200", key.hex().encode()) if is_known else (b"400", b"")
        self._socket.send_multipart([version, request, status, b"", user, b""])
        if not is_known and self._complaints.take():
            origin = host.decode(errors="replace").removeprefix("::ffff:")
            shown = z85.encode(key).decode()
            message = f"Refused a connection from {origin}: its key {shown} is no member's."
            events.warn("unknown_key", message, origin=origin, key=shown)
