"""Play the recorded steps through simulated devices, and settle what the meters show."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from tieline.backtest.planning import Planning
from tieline.billing.figures import Record
from tieline.billing.statement import Statement, statements_of
from tieline.simulation.plant import Plant, Played
from tieline.studies.period import Period
from tieline_agent.results.meter_record import MeterRow
from tieline_agent.rolling.measurement import KILO, Measurement
from tieline_agent.rolling.plan import PlanInForce
from tieline_agent.rolling.setpoints import NO_PLAN, setpoints_at
from tieline_agent.site.microgrid import Microgrid
from tieline_protocol.arrays import Floats


@dataclass(frozen=True)
class Course:
    """What became of one site over the period."""

    site: Microgrid
    """With the recorded series."""
    steps: list[Played]
    statement: Statement
    resold_mwh: float
    """What its plans passed between the utility and the bus, which no meter shows as shared."""

    @property
    def utility_mw(self) -> Floats:
        return self.statement.utility / self.statement.record.period.step_hours

    @property
    def beyond_link(self) -> Floats:
        """MWh by step that the site's utility link, if it has one, could not have carried."""
        grid, power = self.site.grid, self.utility_mw
        carried = np.clip(power, -grid.most_export, grid.most_import) if grid else 0.0
        return np.asarray((power - carried) * self.statement.record.period.step_hours)

    @property
    def costs(self) -> Floats:
        """By step, with what is paid to the neighbours."""
        statement, site = self.statement, self.site
        costs = statement.utility_cost + statement.payment + statement.fees + self._demand_charges()
        if site.grid is None:  # what the neighbours did not supply after all
            costs += np.maximum(self.beyond_link, 0.0) * site.value_of_lost_load
        return np.asarray(costs + [each.cost for each in self.steps])

    def priced_as(self, other: "Course") -> "Course":
        pairs = zip(self.statement.trades, other.statement.trades, strict=True)
        trades = [own._replace(price=theirs.price) for own, theirs in pairs]
        return replace(self, statement=replace(self.statement, trades=trades))

    def _demand_charges(self) -> Floats:
        """Each is booked in the steps that raise the month's peak."""
        timeline, grid = self.statement.record.period.timeline, self.site.grid
        costs = np.zeros(timeline.steps)
        for charge in (each for each in grid.charges if each.price) if grid else ():
            for month, steps in charge.steps_by_month(timeline).items():
                paid = grid.paid(charge, month, timeline) if grid else 0.0
                peaks = np.maximum.accumulate(self.utility_mw[steps])
                billed = np.maximum(peaks, max(paid, charge.min_demand))
                costs[steps] += charge.price * np.diff(billed, prepend=paid)
        return costs


class Replay:
    def __init__(
        self, period: Period, recorded: Mapping[str, Microgrid], *, hold_meter: bool = False
    ) -> None:
        self._period, self._recorded = period, recorded
        self._plants = {
            name: Plant(site, holds_meter=hold_meter) for name, site in recorded.items()
        }
        self._steps: dict[str, list[Played]] = {name: [] for name in recorded}
        self._rows: dict[str, list[MeterRow]] = {name: [] for name in recorded}
        self._resold = dict.fromkeys(recorded, 0.0)

    def play(self, name: str, plan: PlanInForce | None) -> Played:
        """The site's next step. Its devices learn of the plan only through the set-points."""
        period, site, step = self._period, self._recorded[name], len(self._steps[name])
        now = period.time_of(step)
        setpoints = setpoints_at(plan, now)
        played = self._plants[name].step(setpoints, site, period.timeline, step)
        row = MeterRow(now, period.step_hours, NO_PLAN, played.metered_mwh)
        if plan:
            terms = plan.deal, plan.site, plan.cluster, plan.step_at(now)
            row = MeterRow.of(*terms, status=plan.status, metered_mwh=played.metered_mwh)
        if grid := site.grid:
            earned = grid.price if grid.export_price is None else grid.export_price
            row = replace(row, import_price=grid.price.item(step), export_price=earned.item(step))
        if bus := period.cluster.bus_of(name):
            flows = setpoints.utility_kw, setpoints.exchanges_kw.get(bus.name, 0.0)
            self._resold[name] += max(min(max(flows), -min(flows)), 0.0) / KILO * period.step_hours
        self._steps[name].append(played)
        self._rows[name].append(row)
        return played

    def settled(self, *, with_sharing: bool = True) -> dict[str, Course]:
        records = {name: Record(name, self._period, rows) for name, rows in self._rows.items()}
        statements = statements_of(records)
        if not with_sharing:
            statements = {name: replace(own, trades=[]) for name, own in statements.items()}
        return {
            name: Course(self._recorded[name], self._steps[name], statement, self._resold[name])
            for name, statement in statements.items()
        }


def by_own_rule(period: Period, recorded: Mapping[str, Microgrid]) -> Replay:
    replay = Replay(period, recorded)
    for name in recorded:
        for _ in range(period.steps):
            replay.play(name, None)
    return replay


def by_plans(
    period: Period,
    recorded: Mapping[str, Microgrid],
    planning: Planning,
    on_step: Callable[[int], None],
    *,
    hold_meter: bool,
) -> Replay:
    """The agents learn of a step only once it is played."""
    replay, measured = Replay(period, recorded, hold_meter=hold_meter), dict[str, Measurement]()
    for step in range(period.steps):
        plans = planning.plans_at(period.time_of(step), measured)
        measured = {name: replay.play(name, plan).measurement for name, plan in plans.items()}
        on_step(step + 1)
    return replay
