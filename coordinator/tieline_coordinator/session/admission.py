"""The coordinator's door: it tells which member sent a frame, and turns away everything else."""

import time
from collections.abc import Iterable
from dataclasses import dataclass, field

from tieline_protocol import events
from tieline_protocol.messages import codec
from tieline_protocol.messages.live import OtherMode
from tieline_protocol.messages.parts import Assembly, split
from tieline_protocol.messages.session import (
    FromAgent,
    FromCoordinator,
    Hello,
    HelloWithTerms,
    LiveHello,
    Objection,
    Part,
    Refusal,
    RefusalOfVersion,
    RefusalWithTerms,
    SigningHello,
    Wait,
)
from tieline_protocol.messages.terms import Terms, explain, mismatch
from tieline_protocol.transport.listener import Connection, Listener
from tieline_protocol.transport.patience import HEARTBEAT_SECONDS
from tieline_protocol.transport.rate_limit import RateLimit, complaints

# Longer than a heartbeat, whose response does the same, and well within the least patience.
KEEP_ALIVE_SECONDS = 1.5 * HEARTBEAT_SECONDS


@dataclass
class _Peer:
    assembly: Assembly
    connection: Connection | None = None
    version: int = codec.VERSION
    signs: bool = False
    sent_at: float = 0.0
    responses: RateLimit = field(default_factory=RateLimit)
    complaints: RateLimit = field(default_factory=complaints)


class Admission:
    IS_LIVE = False

    def __init__(
        self, listener: Listener, members: Iterable[str], digest: bytes, terms: Terms
    ) -> None:
        self._listener, self._digest, self._terms = listener, digest, terms
        self._peers = {name: _Peer(Assembly(listener.limit)) for name in members}
        self._strangers = _Peer(Assembly(0))
        self._admitted: dict[Connection, str] = {}
        """A connection holds the key of each frame, so a seat is of no use to another key."""
        self.bytes_sent = self.bytes_received = 0

    def receive(self, seconds: float) -> tuple[str, FromAgent] | None:
        """A well-formed message from an admitted member. None may come before the time is up.

        The last `Part` of a message gives that message.
        """
        if (delivery := self._listener.receive(seconds)) is None:
            return None
        self.bytes_received += len(delivery.frame)
        connection = delivery.connection
        member, sender = self._admitted.get(connection), self._sender(connection)
        try:
            message = codec.decode_from_agent(delivery.frame)
            if member and isinstance(message, Part):
                frame = self._peers[member].assembly.add(message)
                message = codec.decode_from_agent(frame) if frame else message
        except codec.VersionError as error:
            refusal = RefusalOfVersion(code="other_version")
            self._refuse(connection, refusal, f"{sender or 'an agent'}: it speaks {error}.")
            return None
        except codec.FrameError as error:
            self.complain(sender, str(error))
            return None
        if isinstance(message, Hello):
            member = self._admit(connection, message)
        return (member, message) if member else None

    def has_met(self, member: str) -> bool:
        return self.connection_of(member) is not None

    def connection_of(self, member: str) -> Connection | None:
        return self._peers[member].connection

    def sits_out(self, member: str) -> bool:
        """Whether it has said that it takes no further part. Only a live member can."""
        return False

    def unseat(self, member: str) -> None:
        """Send nothing more on its present connection."""
        peer = self._peers[member]
        if peer.connection:
            del self._admitted[peer.connection]
            peer.connection = None

    def version_of(self, member: str) -> int:
        """The protocol version of the member's last `Hello`."""
        return self._peers[member].version

    def signs(self, member: str) -> bool:
        """Whether the member's last `Hello` offered signatures."""
        return self._peers[member].signs

    def send(self, member: str, message: FromCoordinator) -> int:
        """Returns the size of the message's frame."""
        peer, frame = self._peers[member], codec.encode(message)
        if peer.connection:
            peer.sent_at = time.monotonic()
            for each in split(frame) if peer.version > 1 else [frame]:
                self._transmit(peer.connection, each)
        return len(frame)

    def may_respond(self, member: str) -> bool:
        """False if the member is drawing responses faster than any honest agent."""
        return self._peers[member].responses.take()

    def respond(self, member: str, message: FromCoordinator) -> None:
        if self.may_respond(member):
            self.send(member, message)

    def keep_alive(self, member: str) -> None:
        if time.monotonic() - self._peers[member].sent_at > KEEP_ALIVE_SECONDS:
            self.send(member, Wait())

    def complain(self, member: str | None, fault: str) -> None:
        """`fault` must be fixed text: nothing that a peer wrote goes into the log."""
        if self._peer(member).complaints.take():
            message = f"Ignored a message from {member or 'an unknown sender'}: {fault}."
            events.warn("bad_message", message, member=member, fault=fault)

    def _peer(self, member: str | None) -> _Peer:
        return self._peers[member] if member else self._strangers

    def _sender(self, connection: Connection) -> str | None:
        return connection.key_owner or self._admitted.get(connection)

    def _admit(self, connection: Connection, hello: Hello) -> str | None:
        if objection := self._objection(hello, self._sender(connection)):
            self._refuse(connection, *objection)
            return None
        # One that queued up while the coordinator was busy must not unseat a newer connection.
        if connection not in self._admitted and not self._listener.is_open(connection):
            return None
        self._seat(hello.member, connection, codec.version_of(hello))
        self._peers[hello.member].signs = isinstance(hello, SigningHello) and hello.signs
        return hello.member

    def _objection(
        self, hello: Hello, owner: str | None
    ) -> tuple[Refusal | RefusalWithTerms | OtherMode, str] | None:
        name, version, ours = hello.member, codec.version_of(hello), self._terms
        if name not in self._peers:
            account = f"{name!r}: the cluster has no such member."
            return self._refusal("unknown_member", version), account
        if owner not in (None, name):
            return self._refusal("key_mismatch", version), f"{owner}: it claims to be {name}."
        if isinstance(hello, LiveHello) != self.IS_LIVE:
            account = f"{name}: only one of the two runs with --live."
            is_known = version > 2  # an earlier release has no --live, and must upgrade
            refusal = RefusalOfVersion(code="other_version")
            return OtherMode(live=self.IS_LIVE) if is_known else refusal, account
        is_same = hello.cluster == self._digest
        if isinstance(hello, HelloWithTerms):
            if code := mismatch(ours, hello.terms, is_same_cluster=is_same):
                account = f"{name}: {explain(code, ours, hello.terms)}"
                return RefusalWithTerms(code=code, terms=ours), account
        elif not is_same:
            return Refusal(code="other_cluster"), f"{name}: {explain('other_cluster', ours, None)}"
        return None

    def _refusal(self, code: Objection, version: int) -> Refusal | RefusalWithTerms:
        return RefusalWithTerms(code=code, terms=self._terms) if version > 1 else Refusal(code=code)

    def _seat(self, name: str, connection: Connection, version: int) -> None:
        peer = self._peers[name]
        if version < peer.version and peer.complaints.take():
            message = f"{name} speaks protocol version {version}, so {codec.LACKS[version]}."
            events.note("older_version", message, member=name, version=version)
        peer.version = version
        if peer.connection == connection:
            return
        if peer.connection is None:
            events.detail("joined", f"{name} has joined.", member=name, version=version)
        else:
            del self._admitted[peer.connection]
            if peer.complaints.take():
                events.note("rejoined", f"{name} has connected again.", member=name)
        peer.connection, self._admitted[connection] = connection, name

    def _refuse(
        self, connection: Connection, refusal: Refusal | RefusalWithTerms | OtherMode, account: str
    ) -> None:
        member = self._sender(connection)
        peer = self._peer(member)
        if peer.responses.take():
            self._transmit(connection, codec.encode(refusal))
        if peer.complaints.take():
            code = refusal.type if isinstance(refusal, OtherMode) else refusal.code
            events.warn("refused", f"Refused {account}", member=member, code=code)

    def _transmit(self, connection: Connection, frame: bytes) -> None:
        self.bytes_sent += len(frame)
        self._listener.send(connection, frame)
