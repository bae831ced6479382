"""The line to the coordinator: heartbeats, the transcript, and how long it has been silent."""

import math

from tieline_agent.session.transcript import Transcript
from tieline_protocol import events
from tieline_protocol.exits import ExitCode, RunError
from tieline_protocol.messages import codec
from tieline_protocol.messages.session import FromAgent, FromCoordinator, Hello, Objection, Refusal
from tieline_protocol.transport.dialer import Dialer
from tieline_protocol.transport.patience import HEARTBEAT_SECONDS, ListeningClock
from tieline_protocol.transport.rate_limit import RateLimit, complaints

# After this much silence the connection is made anew. The wait then doubles, so that a large frame
# on a slow link gets through in the end.
FIRST_REDIAL_SECONDS, LAST_REDIAL_SECONDS = 5.0, 80.0

_UPGRADE = "Install the same release of Tieline as the coordinator."
_OBJECTIONS: dict[Objection, str] = {
    "other_version": f"it speaks another version of the protocol.\n{_UPGRADE}",
    "unknown_member": "its cluster file has no member of that name.\n"
    "Get the present cluster file from its operator, and check `name` in microgrid.yaml.",
    "key_mismatch": "it has this key on file for another member.\n"
    "Send your own .public file to its operator.",
    "other_cluster": "its cluster file differs from this one.\n"
    "Get the present cluster file from its operator; the copies must be identical.",
}


class Link:
    def __init__(self, dialer: Dialer, transcript: Transcript, member: str, digest: bytes) -> None:
        self._dialer, self._transcript = dialer, transcript
        self._member, self._digest = member, digest
        self._clock = ListeningClock()
        self._sent_at = -math.inf
        self._heard_at = self._dialled_at = 0.0
        self._redial_after = FIRST_REDIAL_SECONDS
        self._responses, self._complaints = RateLimit(), complaints()
        self._has_heard = False

    @property
    def silence(self) -> float:
        return self._clock.now - self._heard_at

    def mark_heard(self) -> None:
        """The coordinator has said something that makes sense."""
        if not self._has_heard:
            events.note("connected", f"{self._member} is connected to the coordinator.")
        self._has_heard, self._heard_at = True, self._clock.now
        self._redial_after = FIRST_REDIAL_SECONDS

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
        if activity.has_connected or now - self._sent_at >= HEARTBEAT_SECONDS:
            self.send(Hello(member=self._member, cluster=self._digest, working=working))
        if activity.frame is not None:
            return self._read(activity.frame), activity.is_woken
        if now - max(self._heard_at, self._dialled_at) > self._redial_after:
            self._dialled_at = now
            self._redial_after = min(2 * self._redial_after, LAST_REDIAL_SECONDS)
            message = f"Nothing from the coordinator for {self.silence:.0f} s. Still trying."
            events.note("waiting", message, seconds=self.silence)
            self._dialer.redial()
        return None, activity.is_woken

    def _transmit(self, message: FromAgent) -> None:
        if self._dialer.is_connected():
            frame = codec.encode(message)
            self._transcript.record("sent", frame)
            self._dialer.send(frame)

    def _read(self, frame: bytes) -> FromCoordinator | None:
        self._transcript.record("received", frame)
        try:
            message = codec.decode_from_coordinator(frame)
        except codec.FrameError as error:
            if isinstance(error, codec.VersionError) and not self._has_heard:
                account = f"The coordinator speaks {error}.\n{_UPGRADE}"
                raise RunError(account, ExitCode.REFUSED) from None
            self.complain(str(error))
            return None
        if isinstance(message, Refusal):
            account = f"The coordinator refuses {self._member}: {_OBJECTIONS[message.code]}"
            raise RunError(account, ExitCode.REFUSED)
        return message
