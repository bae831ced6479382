"""The plan that a site follows, and which of its slots applies at a moment."""

from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from functools import cached_property

from tieline_agent.devices.device import Device
from tieline_agent.rolling.measurement import measured_devices
from tieline_agent.site.deal import Deal
from tieline_agent.site.microgrid import Microgrid
from tieline_protocol.cluster.cluster_file import Cluster
from tieline_protocol.cluster.timeline import Slot, Timeline


@dataclass(frozen=True, eq=False)
class PlanInForce:
    deal: Deal
    site: Microgrid
    cluster: Cluster
    """With the horizon that the deal covers."""
    status: str
    """`agreed`, `degraded` or `alone`."""
    holds_from: datetime
    run: str = ""
    """Names the agreement, in the same way at every member."""

    @cached_property
    def timeline(self) -> Timeline:
        return Timeline.of(self.cluster).seen_by(self.site.name)

    @cached_property
    def devices(self) -> dict[str, Device]:
        return measured_devices(self.site)

    @cached_property
    def places(self) -> dict[Slot, int]:
        """Each slot's position in the schedule's arrays."""
        return {slot: at for at, slot in enumerate(self.timeline.slots)}

    @cached_property
    def exchange_places(self) -> dict[Slot, int]:
        return {slot: at for at, slot in enumerate(self.timeline.exchange_slots)}

    def time_of(self, step: int) -> datetime:
        """In UTC, since local times of one zone compare by the clock's face when it goes back."""
        return self.timeline.time_of(step).astimezone(UTC)

    @property
    def ends(self) -> datetime:
        return self.time_of(self.timeline.steps)

    def step_at(self, moment: datetime) -> int:
        """It may lie outside the horizon."""
        step = timedelta(seconds=round(self.timeline.step_hours * 3600, 3))
        return (moment.astimezone(UTC) - self.time_of(0)) // step

    def playbook(self, step: int, outage_since: datetime) -> int | None:
        """The scenario for a step of an outage, or None if no planned outage covers that step.

        It is the one whose start is nearest the true one. Of those, an outage of everyone comes
        first, since no member knows who else is hit, and then the longest.
        """
        began = max(self.step_at(outage_since), self.step_at(self.holds_from), 0)
        ranked = (
            (abs(each.outage.start - began), each.affected is not None, -len(each.outage), index)
            for index, each in enumerate(self.timeline.scenarios)
            if self.timeline.is_islanded(index, step)
        )
        best = min(ranked, default=None)
        return best and best[-1]
