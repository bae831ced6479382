"""The line of an agent that stays up: no refusal ends it, and it takes up new keys."""

import math
import time
from dataclasses import dataclass
from pathlib import Path

from tieline_agent.interface.board import Board
from tieline_agent.session.link import Link
from tieline_agent.session.refusals import older_live_error
from tieline_agent.session.witness import load_signer
from tieline_agent.session.worker import Worker
from tieline_protocol.cluster.cluster_file import Cluster, Day
from tieline_protocol.cluster.timeline import Timeline
from tieline_protocol.errors import InputError
from tieline_protocol.exits import RunError
from tieline_protocol.messages.codec import live_frame_limit
from tieline_protocol.messages.session import FromCoordinator, Hello, LiveHello
from tieline_protocol.transport.address import Address
from tieline_protocol.transport.dialer import Dialer
from tieline_protocol.transport.keys import COORDINATOR, Keyring, key_path, stamps_of
from tieline_protocol.transport.own_terms import own_terms
from tieline_protocol.transport.patience import HEARTBEAT_SECONDS
from tieline_protocol.transport.signing import Signer
from tieline_protocol.transport.statements import counterparts_of

# After a refusal, which the other side may mend at any time.
RETRY_SECONDS = 5.0
# A dead connection is made anew at least this often.
REDIAL_SECONDS = 20.0


@dataclass(frozen=True)
class Access:
    address: Address
    keys: Path | None
    secret: Path | None
    is_strict: bool


class LiveLink(Link):
    LAST_REDIAL_SECONDS = REDIAL_SECONDS
    plan: bytes | None = None
    joins = False
    holds: bytes | None = None

    def answer_call(self, run: bytes, *, joins: bool) -> None:
        self.plan, self.joins, self._sent_at = run, joins, -math.inf

    def _hello(self, *, working: bool) -> Hello:
        usual = {key: value for key, value in super()._hello(working=working) if key != "type"}
        return LiveHello(**usual, plan=self.plan, joins=self.joins, holds=self.holds)

    def _fall_back(self, version: int) -> None:
        raise older_live_error(version)


class Line:
    """Its link lasts as long as the process, and gets a new socket when it needs one."""

    def __init__(
        self, access: Access, cluster: Cluster, digest: bytes, worker: Worker, board: Board
    ) -> None:
        """Raises InputError for a fault in the keys. Later ones are alerts."""
        self._access, self._cluster, self._worker, self._board = access, cluster, worker, board
        timeline, name = Timeline.of(cluster), board.name
        self._limit = live_frame_limit(len(timeline.slots))
        self._files: list[Path] = []
        if keys := access.keys:
            others = [COORDINATOR, *counterparts_of(cluster, name)]
            self._files = [key_path(keys, each, "public") for each in others]
            self._files.append(access.secret or key_path(keys, name, "secret"))
        self._stamps, self._looked_at = stamps_of(self._files), time.monotonic()
        self._keyring, self.signer = self._read_keys()
        self._dialer = self._dial()
        self._retry_at: float | None = None
        terms = own_terms(timeline, Day())
        self.link = LiveLink(self._dialer, None, name, digest, terms, math.inf, signs=bool(keys))
        self.heard_at = time.monotonic()

    def listen(self, *, working: bool) -> FromCoordinator | None:
        """Waits up to a heartbeat, or until the solver has finished a job."""
        self._follow_keys()
        if self._retry_at is not None:
            if time.monotonic() < self._retry_at:
                self._worker.silence_bell(HEARTBEAT_SECONDS)
                return None
            self._dialer, self._retry_at = self._dial(), None
            self.link.use(self._dialer)
        try:
            message, _ = self.link.listen(working=working)
        except RunError as error:
            self._board.alert("refused", f"{error}\nThis agent keeps trying.")
            self._hang_up(RETRY_SECONDS)
            return None
        self._worker.silence_bell()
        if message:
            self.heard_at = time.monotonic()
            self._board.clear("refused")
        return message

    def close(self) -> None:
        self._hang_up(math.inf)

    def _hang_up(self, seconds: float) -> None:
        if self._retry_at is None:
            self._dialer.close()
        self._retry_at = time.monotonic() + seconds

    def _dial(self) -> Dialer:
        return Dialer(self._access.address, self._keyring, self._limit, self._worker.wake)

    def _read_keys(self) -> tuple[Keyring | None, Signer | None]:
        access, name = self._access, self._board.name
        if (keys := access.keys) is None:
            return None, None
        signer = load_signer(name, self._cluster, keys, access.secret, is_strict=access.is_strict)
        return Keyring.load(keys, name, [COORDINATOR], access.secret), signer

    def _follow_keys(self) -> None:
        if time.monotonic() - self._looked_at < HEARTBEAT_SECONDS:
            return
        self._looked_at = time.monotonic()
        if (stamps := stamps_of(self._files)) == self._stamps:
            return
        self._stamps, before = stamps, self._keyring
        try:
            self._keyring, self.signer = self._read_keys()
        except InputError as error:
            self._board.alert("keys", f"{error}\nUntil then, the keys last read stay in use.")
            return
        self._board.clear("keys")
        if self._keyring != before:
            self._hang_up(0.0)
