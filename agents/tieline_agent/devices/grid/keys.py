"""The link to the utility, and the billed peak that it carries over."""

from collections.abc import Iterator
from typing import Self

from tieline_agent.devices.device import Device, State
from tieline_agent.devices.faults import Fault, both_limits
from tieline_agent.devices.fields import PowerPrice, first_given
from tieline_agent.devices.schedule import Schedule, Signal
from tieline_agent.series import PriceSeries
from tieline_protocol.cluster.timeline import Timeline
from tieline_protocol.documents.units import Power


class Grid(Device):
    TITLE = "grid"
    PRICES = ("price", "export_price")

    limit: Power | None = None
    """Most import and most export."""
    import_limit: Power | None = None
    """Most import, in place of `limit`."""
    export_limit: Power | None = None
    """Most export, in place of `limit`."""
    price: PriceSeries
    """Price of imports."""
    export_price: PriceSeries | None = None
    """What exports earn. Without it, `price`."""
    demand_charge: PowerPrice = 0.0
    """Charged once on the horizon's highest import, as far as that exceeds `peak_so_far`."""
    peak_so_far: Power = 0.0
    """The highest import that is already paid for in this billing month."""

    @property
    def most_import(self) -> float:
        return first_given(self.import_limit, self.limit)

    @property
    def most_export(self) -> float:
        return first_given(self.export_limit, self.limit)

    def faults(self, timeline: Timeline) -> Iterator[Fault]:
        return both_limits(self, "limit", "import_limit", "export_limit")

    def end_state(self, schedule: Schedule, timeline: Timeline) -> State:
        """The month's highest import, or None when a month begins."""
        if timeline.time_of(timeline.kept_steps).month != timeline.time_of(0).month:
            return {"peak_mw": None}
        imports = schedule.dispatch[Signal("utility", "utility", "import")][: timeline.kept_steps]
        return {"peak_mw": max(self.peak_so_far, float(imports.max()))}

    def starting_from(self, state: State) -> Self:
        return self.model_copy(update={"peak_so_far": float(state.get("peak_mw") or 0.0)})
