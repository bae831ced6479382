"""The site's own work for plans. Whatever uses `site` runs on the solver's thread."""

import gc
import math
import time
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from tieline_agent.interface.board import Board
from tieline_agent.live.store import HISTORY_FILE, reading
from tieline_agent.rolling.plan import PlanInForce
from tieline_agent.rolling.site import RollingSite
from tieline_agent.site.microgrid import FILE_NAME
from tieline_protocol.arrays import Floats
from tieline_protocol.cluster.cluster_file import Cluster
from tieline_protocol.errors import BadValueError, InputError, Problem
from tieline_protocol.storage.files import write_bytes
from tieline_protocol.transport.signing import Signer

if TYPE_CHECKING:
    from tieline_agent.bargaining.choice import AnyBidder

# No search for a plan of the site's own keeps it without one for longer.
OWN_PLAN_SECONDS = 20.0
# A kill loses the measurements of this long at most. Writing each would wear out an SD card.
HISTORY_SECONDS = 60.0


class Desk:
    def __init__(self, site: RollingSite, source: Path, folder: Path, board: Board) -> None:
        self.site, self._source, self._board = site, source, board
        self._history = folder / HISTORY_FILE
        self._kept, self._kept_at = (0, 0), -math.inf
        if self._history.exists():
            with reading(self._history):
                site.restore(self._history.read_bytes())

    def take_inputs(self) -> None:
        """The board has checked them, but the site's file may have changed since."""
        for measurement in self._board.take_measurements():
            try:
                self.site.observe(measurement)
            except BadValueError as error:
                self._board.refuse("measurement", error.cause)
        for series in self._board.take_series():
            try:
                self.site.set_series(*series)
            except BadValueError as error:
                self._board.refuse("series", error.cause)

    def follow(self, plan: PlanInForce) -> None:
        self.take_inputs()
        self.site.follow(plan.deal, plan.cluster)

    def is_history_due(self) -> bool:
        """True once for each new series, and for new measurements now and then."""
        inputs, now = inputs_to(self._board), time.monotonic()
        is_early = now < self._kept_at + HISTORY_SECONDS and inputs[1] == self._kept[1]
        if inputs == self._kept or is_early:
            return False
        self._kept, self._kept_at = inputs, now
        return True

    def keep_history(self) -> None:
        self.take_inputs()
        write_bytes(self._history, self.site.save())

    def bidder(self, cluster: Cluster, keys: Signer | None = None) -> "AnyBidder":
        self.take_inputs()
        gc.collect()  # it cannot see the solver's memory in earlier bidders, and would come late
        try:
            bidder = self.site.bidder_at(cluster, keys)
        except InputError as error:
            text = "Until then, this site plans alone, from its files as they last were."
            self._board.alert("files", f"{error}\n{text}")
            raise
        self._board.clear("files")
        self._warn_of_old_series(cluster)
        return bidder

    def _warn_of_old_series(self, cluster: Cluster) -> None:
        if not (old := self.site.outdated(cluster.horizon.begins)):
            self._board.clear("old_series")
            return
        ends = ", ".join(f"{name} ({end:%Y-%m-%d})" for name, end in old.items())
        fix = "Renew the files, or send measurements or series."
        self._board.alert("old_series", f"Plans rest on values that ended long ago: {ends}. {fix}")

    def own_plan(self, cluster: Cluster, limits: Floats | None) -> PlanInForce:
        """With no exchange, and within `limits` at the meter in place of its share."""
        for each in _narrowed(cluster, self._board.name, limits):
            try:
                bidder = self.bidder(each)
            except InputError:
                with self.site.as_last_read():
                    bidder = self.site.bidder_at(each)
            if deal := bidder.alone(OWN_PLAN_SECONDS):
                begins = cluster.horizon.begins
                return PlanInForce(deal, self.site.planned, cluster, "alone", begins)
        from tieline_agent.solver.diagnosis import diagnose

        unclear = Problem(str(self._source / FILE_NAME), "the solver finds no schedule.")
        raise InputError(diagnose(self._source, self.site.planned, cluster) or [unclear])


def inputs_to(board: Board) -> tuple[int, int]:
    """How many measurements and series it has accepted."""
    counts = board.counts()
    return counts.get("measurement_accepted", 0), counts.get("series_accepted", 0)


def _narrowed(cluster: Cluster, member: str, limits: Floats | None) -> Iterator[Cluster]:
    """Clusters in which the member's share is `limits`, or as near as the site can come."""
    if limits is not None and (bus := cluster.bus_of(member)):
        shares = {name: float(name == member) for name in bus.members}
        kept = limits[:, : cluster.horizon.kept_steps] * [[-1.0], [1.0]]
        for out, into in (kept, np.maximum(kept, 0.0)):  # the second forces no import or export
            own = {
                "shares": shares,
                "margin": 0.0,  # `limits` already leave it
                "export_limit": bus.export_limit and tuple(out.tolist()),
                "import_limit": bus.import_limit and tuple(into.tolist()),
            }
            buses = tuple(bus.model_copy(update=own) if e is bus else e for e in cluster.buses)
            yield cluster.model_copy(update={"buses": buses})
    yield cluster
