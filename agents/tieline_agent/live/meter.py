"""Adds each finished step to the meter record, from which the month is billed."""

from collections import deque
from datetime import datetime, timedelta
from pathlib import Path

from tieline_agent.interface.board import Board
from tieline_agent.live.course import Course
from tieline_agent.results.meter_record import MeterRow, append_rows
from tieline_agent.rolling.measurement import KILO
from tieline_protocol.cluster.cluster_file import Cluster
from tieline_protocol.cluster.rolling import step_start

# A step's last reading may come this share of a step after its end.
GRACE_SHARE = 0.25
# Rows wait in memory while the disk is full: three months of quarter hours.
MOST_WAITING_ROWS = 9000
_INSTANT = timedelta(milliseconds=1)


class Meter:
    def __init__(self, folder: Path, cluster: Cluster, course: Course, board: Board) -> None:
        self._folder, self._cluster, self._course, self._board = folder, cluster, course, board
        self._step = timedelta(hours=cluster.horizon.step)
        self._next = step_start(cluster, board.now())
        self._outages: dict[datetime, datetime | None] = {}
        self._rows: deque[MeterRow] = deque(maxlen=MOST_WAITING_ROWS)

    def read(self, *, is_last: bool = False) -> bool:
        """Whether a step has finished since the last call."""
        now, first = self._board.now(), self._next
        self._outages[step_start(self._cluster, now)] = self._board.outage_since
        while self._next + self._step * (1 if is_last else 1 + GRACE_SHARE) <= now:
            if row := self._row(self._next, self._outages.pop(self._next, None)):
                self._rows.append(row)
            self._next += self._step
        return self._next != first

    def write(self) -> None:
        """Rows that cannot be written wait for the next call."""
        rows = list(self._rows)
        append_rows(self._folder, rows)
        for _ in rows:
            self._rows.popleft()

    def _row(self, start: datetime, outage_since: datetime | None) -> MeterRow | None:
        """By the plan that is in force at the step's end, which is the same for every member."""
        if (plan := self._course.plan_at((start + self._step - _INSTANT).timestamp())) is None:
            return None
        step, metered = plan.step_at(start), None
        scenario = (outage_since and plan.playbook(step, outage_since)) or 0
        for each in self._board.view().history:
            power = each.measured(None, "import_kw") if each.planned.valid_from == start else None
            if power is not None:
                metered = (power + each.planned.lines_kw) / KILO * self._cluster.horizon.step
        # An unconfirmed member follows its last agreement, or a plan of its own.
        facts = plan.deal, plan.site, plan.cluster, step
        status = plan.status if plan.run else "alone"
        return MeterRow.of(*facts, status=status, metered_mwh=metered, scenario=scenario)
