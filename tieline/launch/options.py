"""What a user may choose about a run."""

import datetime
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from tieline_coordinator.method.settings import Settings
from tieline_protocol.cluster.cluster_file import Day
from tieline_protocol.transport.patience import DEFAULT_ANSWER_SECONDS, DEFAULT_PATIENCE_SECONDS

Method = Literal["negotiate", "subgradient", "central", "alone"]


@dataclass(frozen=True, kw_only=True)
class RunOptions:
    """Each field is the flag of `tieline run` with the same name. Times are in seconds."""

    method: Method = "negotiate"
    passes: int | None = Settings.passes
    step: float = Settings.step
    max_rounds: int = Settings.max_rounds
    time_limit: float | None = None
    patience: float = DEFAULT_PATIENCE_SECONDS
    answer_limit: float = DEFAULT_ANSWER_SECONDS
    insecure: bool = False
    certify: bool = False
    date: datetime.date | None = None
    look_ahead: float | None = None
    """In hours."""
    after: Path | None = None
    start_from: Path | None = None

    @property
    def day(self) -> Day:
        return Day(self.date, self.look_ahead)

    @property
    def is_negotiated(self) -> bool:
        return self.method in ("negotiate", "subgradient")
