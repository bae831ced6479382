"""The line to the coordinator: heartbeats, the transcript, and how long it has been silent."""

import math

from tieline_agent.session.refusals import mode_error, refusal_error, version_error
from tieline_agent.session.transcript import Direction, Transcript
from tieline_protocol import events
from tieline_protocol.messages import codec
from tieline_protocol.messages.live import OtherMode
from tieline_protocol.messages.parts import Assembly, split
from tieline_protocol.messages.session import (
    FromAgent,
    FromCoordinator,
    Hello,
    HelloWithTerms,
    Part,
    Refusal,
    RefusalWithTerms,
    SigningHello,
)
from tieline_protocol.messages.terms import Terms
from tieline_protocol.transport.dialer import Dialer
from tieline_protocol.transport.patience import HEARTBEAT_SECONDS, ListeningClock
from tieline_protocol.transport.rate_limit import RateLimit, complaints

# After this much silence the connection is made anew. The wait then doubles.
FIRST_REDIAL_SECONDS = 5.0
# However slow the link has proved, patience leaves time to dial this often.
LEAST_DIALS = 3


class Link:
    LAST_REDIAL_SECONDS = 80.0

    def __init__(
        self,
        dialer: Dialer,
        transcript: Transcript | None,
        member: str,
        digest: bytes,
        terms: Terms,
        patience: float,
        *,
        signs: bool,
    ) -> None:
        self._dialer, self.transcript, self.patience = dialer, transcript, patience
        self._member, self._digest, self._terms = member, digest, terms
        self._signs = signs
        self._clock = ListeningClock()
        self._sent_at = -math.inf
        self._heard_at = self._dialled_at = 0.0
        self._redial_after = self._first_redial_after = FIRST_REDIAL_SECONDS
        self._responses, self._complaints = RateLimit(), complaints()
        self._assembly = Assembly(dialer.limit)
        self._has_heard = self._has_fallen_back = False
        self._version = codec.VERSION
        self._is_receiving = False
        """Whether a request may be arriving now, and so should not be sent again."""

    @property
    def version(self) -> int:
        """The protocol version of the present connection."""
        return self._version

    @property
    def silence(self) -> float:
        return self._clock.now - self._heard_at

    def use(self, dialer: Dialer) -> None:
        """Carry on with another socket."""
        self._dialer, self._dialled_at = dialer, self._clock.tick()

    def mark_heard(self) -> None:
        """The coordinator has said something that makes sense."""
        if not self._has_heard:
            events.note("connected", f"{self._member} is connected to the coordinator.")
        self._has_heard, self._heard_at = True, self._clock.now
        self._redial_after = self._first_redial_after

    def send(self, message: FromAgent) -> None:
        self._sent_at = self._clock.now
        self._transmit(message)

    def respond(self, message: FromAgent) -> None:
        """Send, unless the coordinator is drawing responses faster than any honest one."""
        if self._responses.take():
            self._transmit(message)

    def complain(self, fault: str) -> None:
        if self._complaints.take():
            message = f"Ignored a message from the coordinator: {fault}."
            events.warn("bad_message", message, fault=fault)

    def listen(self, *, working: bool) -> tuple[FromCoordinator | None, bool]:
        """Wait up to a heartbeat. Returns any message, and whether the worker has rung."""
        activity = self._dialer.wait(self._sent_at + HEARTBEAT_SECONDS - self._clock.tick())
        now = self._clock.tick()
        if activity.has_connected:
            self._version, self._is_receiving = codec.VERSION, False
        if activity.has_connected or now - self._sent_at >= HEARTBEAT_SECONDS:
            self._greet(working=working)
        if activity.frame is not None:
            return self._read(activity.frame), activity.is_woken
        if now - max(self._heard_at, self._dialled_at) > self._redial_after:
            self._redial()
        return None, activity.is_woken

    def _greet(self, *, working: bool) -> None:
        self.send(self._hello(working=working or self._is_receiving))
        # Version 1 sends the whole request for each idle `Hello`, so only one is under way.
        self._is_receiving |= self._version == 1

    def _hello(self, *, working: bool) -> Hello:
        member, digest, terms = self._member, self._digest, self._terms
        if self._version > 2:
            return SigningHello(
                member=member, cluster=digest, working=working, terms=terms, signs=self._signs
            )
        if self._version > 1:
            return HelloWithTerms(member=member, cluster=digest, working=working, terms=terms)
        return Hello(member=member, cluster=digest, working=working)

    def _redial(self) -> None:
        if self._dialer.is_connected():  # it may only be slow, so later ones get longer
            longest = min(self.patience / LEAST_DIALS, self.LAST_REDIAL_SECONDS)
            doubled = min(2 * self._first_redial_after, longest)
            self._first_redial_after = max(doubled, FIRST_REDIAL_SECONDS)
        self._dialled_at = self._clock.now
        self._redial_after = min(2 * self._redial_after, self.LAST_REDIAL_SECONDS)
        message = f"Nothing from the coordinator for {self.silence:.0f} s. Still trying."
        events.note("waiting", message, seconds=self.silence)
        self._dialer.redial()

    def _transmit(self, message: FromAgent) -> None:
        if self._dialer.is_connected():
            frame = codec.encode(message)
            self._record("sent", frame)
            for each in split(frame) if self._version > 1 else [frame]:
                self._dialer.send(each)

    def _record(self, direction: Direction, frame: bytes) -> None:
        if self.transcript:
            self.transcript.record(direction, frame)

    def _read(self, frame: bytes) -> FromCoordinator | None:
        try:
            message = self._decode(frame)
        except codec.FrameError as error:
            if isinstance(error, codec.VersionError) and not self._has_heard:
                raise version_error(error) from None
            self.complain(str(error))
            return None
        if isinstance(message, OtherMode):
            raise mode_error(self._member, is_live=message.live)
        if isinstance(message, Refusal | RefusalWithTerms):
            if message.code == "other_version" and codec.version_of(message) < codec.VERSION:
                self._fall_back(codec.version_of(message))
                return None
            raise refusal_error(message, self._member, self._terms)
        return message

    def _decode(self, frame: bytes) -> FromCoordinator | None:
        """A frame that came in parts is put on record whole, as one that is sent in parts is."""
        message = None
        try:
            message = codec.decode_from_coordinator(frame)
        finally:
            if not isinstance(message, Refusal | RefusalWithTerms):  # those answer a `Hello`
                self._is_receiving = False
            if not isinstance(message, Part):
                self._record("received", frame)
        if not isinstance(message, Part):
            return message
        whole = self._assembly.add(message)
        self.mark_heard()
        if whole is None:
            self._is_receiving = True
            return None
        self._record("received", whole)
        return codec.decode_from_coordinator(whole)

    def _fall_back(self, version: int) -> None:
        """Each later frame that was under way draws a refusal. The first is enough."""
        if self._version <= version:
            return
        if not self._has_fallen_back:
            lack = codec.LACKS[version]
            message = f"The coordinator speaks protocol version {version}, so {lack}."
            events.note("older_version", message, version=version)
        self._version, self._has_fallen_back, self._sent_at = version, True, -math.inf
