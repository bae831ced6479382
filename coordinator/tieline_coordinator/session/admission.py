"""The coordinator's door: it tells which member sent a frame, and turns away everything else."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from tieline_protocol import events
from tieline_protocol.messages import codec
from tieline_protocol.messages.session import FromAgent, FromCoordinator, Hello, Objection, Refusal
from tieline_protocol.transport.listener import Delivery, Listener
from tieline_protocol.transport.rate_limit import RateLimit, complaints


@dataclass
class _Peer:
    route: bytes | None = None
    responses: RateLimit = field(default_factory=RateLimit)
    complaints: RateLimit = field(default_factory=complaints)


class Admission:
    def __init__(self, listener: Listener, members: Iterable[str], digest: bytes) -> None:
        self._listener, self._digest = listener, digest
        self._peers = {name: _Peer() for name in members}
        self._strangers = _Peer()
        self._admitted: dict[bytes, str] = {}
        self.bytes_sent = self.bytes_received = 0

    def receive(self, seconds: float) -> tuple[str, FromAgent] | None:
        """A well-formed message from an admitted member. None may come before the time is up."""
        if (delivery := self._listener.receive(seconds)) is None:
            return None
        self.bytes_received += len(delivery.frame)
        member = self._admitted.get(delivery.route)
        sender = member or delivery.key_owner
        try:
            message = codec.decode_from_agent(delivery.frame)
        except codec.VersionError as error:
            self._refuse(delivery, "other_version", f"{sender or 'an agent'}: it speaks {error}")
            return None
        except codec.FrameError as error:
            self.complain(sender, str(error))
            return None
        if isinstance(message, Hello):
            member = self._admit(delivery, message)
        return (member, message) if member else None

    def has_met(self, member: str) -> bool:
        return self._peers[member].route is not None

    def send(self, member: str, message: FromCoordinator) -> None:
        if (route := self._peers[member].route) is not None:
            self._transmit(route, message)

    def respond(self, member: str, message: FromCoordinator) -> None:
        """Send, unless the member is drawing responses faster than any honest agent."""
        if self._peers[member].responses.take():
            self.send(member, message)

    def complain(self, member: str | None, fault: str) -> None:
        """`fault` must be fixed text: nothing that a peer wrote goes into the log."""
        if self._peer(member).complaints.take():
            message = f"Ignored a message from {member or 'an unknown sender'}: {fault}."
            events.warn("bad_message", message, member=member, fault=fault)

    def _peer(self, member: str | None) -> _Peer:
        return self._peers[member] if member else self._strangers

    def _admit(self, delivery: Delivery, hello: Hello) -> str | None:
        name, owner = hello.member, delivery.key_owner or self._admitted.get(delivery.route)
        if name not in self._peers:
            self._refuse(delivery, "unknown_member", f"{name!r}: the cluster has no such member")
        elif owner not in (None, name):
            self._refuse(delivery, "key_mismatch", f"{owner}: it claims to be {name}")
        elif hello.cluster != self._digest:
            self._refuse(delivery, "other_cluster", f"{name}: its cluster file differs from ours")
        else:
            self._seat(name, delivery.route)
            return name
        return None

    def _seat(self, name: str, route: bytes) -> None:
        peer = self._peers[name]
        if peer.route == route:
            return
        if peer.route is None:
            events.detail("joined", f"{name} has joined.", member=name)
        else:
            del self._admitted[peer.route]
            if peer.complaints.take():
                events.note("rejoined", f"{name} has connected again.", member=name)
        peer.route, self._admitted[route] = route, name

    def _refuse(self, delivery: Delivery, code: Objection, account: str) -> None:
        member = delivery.key_owner or self._admitted.get(delivery.route)
        peer = self._peer(member)
        if peer.responses.take():
            self._transmit(delivery.route, Refusal(code=code))
        if peer.complaints.take():
            events.warn("refused", f"Refused {account}.", member=member, code=code)

    def _transmit(self, route: bytes, message: FromCoordinator) -> None:
        frame = codec.encode(message)
        self.bytes_sent += len(frame)
        self._listener.send(route, frame)
