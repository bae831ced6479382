"""The link to the utility, and the billed peaks that it carries over."""

from collections.abc import Iterator
from typing import Annotated, Self

import numpy as np
from pydantic import Field

from tieline_agent.devices.device import Device, State
from tieline_agent.devices.faults import Fault, both_limits, on_the_grid, show_power
from tieline_agent.devices.fields import WHOLE_DAY, PowerPrice, first_given, refusing
from tieline_agent.devices.schedule import UTILITY_IMPORT, Schedule
from tieline_agent.series import PowerLimit, PriceSeries
from tieline_agent.series.time_of_use import Months, Weekdays
from tieline_protocol.arrays import Floats
from tieline_protocol.cluster.clock import Window, show_clock
from tieline_protocol.cluster.timeline import Timeline
from tieline_protocol.documents.sections import Section
from tieline_protocol.documents.units import Power

# The odds that a step's flow is the opposite of its forecast rise to this, over about so long.
OTHER_WAY_SHARE, OTHER_WAY_HOURS = 0.1, 6.0

_NO_SERIES = refusing(
    dict, "this is one amount.", "Put a series under `import_limit` or `export_limit`."
)
_NO_LIST = refusing(list, "this is one amount.", "Put a list under `demand_charges`.")


class DemandCharge(Section):
    price: PowerPrice
    """Charged in each calendar month on the highest import at these times."""
    hours: Window | None = None
    """From and until on the local clock. Without it, all day."""
    weekdays: Weekdays | None = None
    """Days or ranges, such as `[Mon-Fri]`. Without it, every day."""
    months: Months | None = None
    """Months or ranges, such as `[Nov-Feb]`. Without it, all year."""
    min_demand: Power = 0.0
    """The least demand that a month is billed for."""
    peak_so_far: Power | None = None
    """The demand that is already paid for in the first month. Without it, the grid's."""

    @property
    def label(self) -> str:
        """Tells it from the others in the state that is carried over."""
        days, months = (sorted(set(each or ())) for each in (self.weekdays, self.months))
        hours = "-".join(map(show_clock, self.hours or WHOLE_DAY))
        return f"{hours} days {days} months {months} from {self.min_demand:g} MW"

    def steps_by_month(self, timeline: Timeline) -> dict[tuple[int, int], list[int]]:
        """The steps of the horizon proper that it counts."""
        counted: dict[tuple[int, int], list[int]] = {}
        for step in timeline.steps_in(self.hours or WHOLE_DAY):
            at = timeline.time_of(step)
            is_day = at.weekday() in (self.weekdays or range(7))
            if step < timeline.kept_steps and is_day and at.month - 1 in (self.months or range(12)):
                counted.setdefault((at.year, at.month), []).append(step)
        return counted


class Grid(Device):
    TITLE = "grid"
    PRICES = ("price", "export_price")

    limit: Annotated[Power, _NO_SERIES] | None = None
    """Most import and most export."""
    import_limit: PowerLimit | None = None
    """Most import, in place of `limit`. A series gives limits by time of day, or announced cuts."""
    export_limit: PowerLimit | None = None
    """Most export, in place of `limit`."""
    price: PriceSeries
    """Price of imports."""
    export_price: PriceSeries | None = None
    """What exports earn. Without it, `price`."""
    demand_charge: Annotated[PowerPrice, _NO_LIST] = 0.0
    """Charged in each calendar month on the highest import."""
    demand_charges: Annotated[tuple[DemandCharge, ...], Field(max_length=24)] = ()
    """Demand charges that count only some times, on top of `demand_charge`."""
    peak_so_far: Power = 0.0
    """The highest import that is already paid for in the horizon's first month."""

    @property
    def most_import(self) -> Floats:
        return self._by_step(self.import_limit)

    @property
    def most_export(self) -> Floats:
        return self._by_step(self.export_limit)

    @property
    def charges(self) -> list[DemandCharge]:
        """`demand_charge` first, whether or not it costs anything, and then `demand_charges`."""
        return [DemandCharge.model_construct(price=self.demand_charge), *self.demand_charges]

    def planned_prices(self, timeline: Timeline) -> tuple[Floats, Floats]:
        """The import price that a plan counts, and by how much less an export earns.

        In a rolling plan the two draw together with time, since a purchase that is forecast may
        turn out a sale. So it stores a surplus while there is one, and buys no sooner than it must.
        """
        spread = self.price - (self.price if self.export_price is None else self.export_price)
        if self._rolling is None:
            return self.price, spread
        hours = np.arange(len(spread)) * timeline.step_hours
        # All steps move alike, so that a dear hour keeps its lead over a cheap one.
        usual = max(float(np.sort(spread)[len(spread) // 5]), 0.0)
        shift = np.clip(spread, 0.0, usual) * OTHER_WAY_SHARE * -np.expm1(-hours / OTHER_WAY_HOURS)
        return self.price - shift, spread - 2 * shift

    def key_of(self, way: str) -> str:
        """The key in the file that sets `import_limit` or `export_limit`."""
        return "limit" if getattr(self, way) is None else way

    def paid(self, charge: DemandCharge, month: tuple[int, int], timeline: Timeline) -> float:
        """The demand that was paid for before the horizon."""
        first = timeline.time_of(0)
        is_first = month == (first.year, first.month)
        return first_given(charge.peak_so_far, self.peak_so_far) if is_first else 0.0

    def outline(self, timeline: Timeline) -> str:
        def span(limits: Floats) -> str:
            return " to ".join(dict.fromkeys(map(show_power, (limits.min(), limits.max()))))

        limits = f"import limit {span(self.most_import)}, export limit {span(self.most_export)}"
        if not (charges := [each for each in self.charges if each.price]):
            return limits
        counted = sum(bool(each.steps_by_month(timeline)) for each in charges)
        return f"{limits}; demand charges that count in this horizon: {counted} of {len(charges)}"

    def faults(self, timeline: Timeline) -> Iterator[Fault]:
        yield from both_limits(self, "limit", "import_limit", "export_limit")
        for index, charge in enumerate(self.demand_charges):
            for fault in on_the_grid(
                "hours", charge.hours or WHOLE_DAY, timeline.step_hours, timeline
            ):
                yield fault._replace(at=("demand_charges", index, "hours"))

    def end_state(self, schedule: Schedule, timeline: Timeline) -> State:
        """What is billed so far in the month in which the next horizon begins."""
        imports = schedule.dispatch[UTILITY_IMPORT]
        ends = timeline.time_of(timeline.kept_steps)
        month, peaks = (ends.year, ends.month), []
        for charge in self.charges:
            steps = charge.steps_by_month(timeline).get(month, [])
            billed = float(imports[steps].max(initial=charge.min_demand)) if steps else 0.0
            peaks.append(max(self.paid(charge, month, timeline), billed))
        is_new_month = ends.month != timeline.time_of(timeline.kept_steps - 1).month
        labels = [charge.label for charge in self.demand_charges]
        others = {"peaks_mw": dict(zip(labels, peaks[1:], strict=True))} if labels else {}
        return {"peak_mw": None if is_new_month else peaks[0], **others}

    def starting_from(self, state: State) -> Self:
        if state.get("is_partial"):
            return self
        update: dict[str, object] = {"peak_so_far": float(state.get("peak_mw") or 0.0)}
        if peaks := state.get("peaks_mw"):
            update["demand_charges"] = tuple(
                each.model_copy(update={"peak_so_far": float(peaks[each.label])})
                if each.label in peaks
                else each
                for each in self.demand_charges
            )
        return self.model_copy(update=update)

    def _by_step(self, limit: Floats | float | None) -> Floats:
        return np.zeros_like(self.price) + (first_given(self.limit) if limit is None else limit)
