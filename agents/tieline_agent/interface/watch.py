"""What a person should be told, from the plan and the measurements alone."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, tzinfo

import numpy as np

from tieline_agent.interface.history import Step
from tieline_agent.interface.readings import Quantity, Reading, in_words, stale_after
from tieline_agent.rolling.measurement import KILO
from tieline_agent.rolling.plan import PlanInForce
from tieline_agent.rolling.setpoints import NO_PLAN, Setpoints, kilo

# With less than this share of the horizon left, and no later plan, planning has long failed.
LEAST_HORIZON_LEFT = 0.5
# A device is off its set-point when it misses by this share, and by this much, in so many steps.
OFF_SHARE, OFF_KW, OFF_STEPS = 0.5, 0.5, 3
# Less than ten watts shed is the solver's rounding.
SHED_KW = 0.01


@dataclass(frozen=True)
class View:
    """The board at one moment."""

    name: str
    now: datetime
    started: datetime
    step: timedelta
    plan: PlanInForce | None
    next_plan: PlanInForce | None
    setpoints: Setpoints
    outage_since: datetime | None
    latest: Mapping[Quantity, Reading]
    history: Sequence[Step]

    @property
    def zone(self) -> tzinfo:
        plan = self.plan or self.next_plan
        return plan.timeline.zone if plan else UTC

    def clock(self, moment: datetime) -> str:
        """With the weekday, unless it is today."""
        local = moment.astimezone(self.zone)
        is_today = local.date() == self.now.astimezone(self.zone).date()
        return f"{local:%H:%M}" if is_today else f"{local:%a %H:%M}"

    def is_stale(self, reading: Reading) -> bool:
        return self.now - reading.time > stale_after(self.step)


def troubles(view: View) -> Iterator[tuple[str, str]]:
    """Each alert's key and text."""
    if view.outage_since:
        yield "outage", f"The utility has been down since {view.clock(view.outage_since)}."
    if view.setpoints.outage == "unplanned":
        text = "No playbook covers this outage: the site serves its fixed load alone."
        yield "no_playbook", f"{text} To plan for it, see `islanding` in the cluster file."
    if view.setpoints.status == NO_PLAN:
        # The first plan takes a moment.
        if view.plan or view.now - view.started > min(view.step, timedelta(minutes=5)):
            yield "no_plan", "No plan is in force, so devices follow their own rule. See the log."
    elif view.plan:
        yield from _plan_troubles(view, view.plan)
    yield from _silence(view)
    if off := [name for name in view.setpoints.devices if _is_off(view, name)]:
        text = f"Not following the set-points for {OFF_STEPS} steps: {', '.join(off)}."
        yield "off_setpoint", f"{text} Check the controller, and the sign of `power_kw`."


def _plan_troubles(view: View, plan: PlanInForce) -> Iterator[tuple[str, str]]:
    left = plan.ends - view.now
    is_renewed = view.next_plan and view.next_plan.ends > plan.ends
    if not is_renewed and left < LEAST_HORIZON_LEFT * (plan.ends - plan.time_of(0)) - view.step:
        text = f"The plan has not been renewed since {view.clock(plan.holds_from)}"
        yield "plan_runs_out", f"{text}, and ends at {view.clock(plan.ends)}. See the log."
    if (grid := plan.site.grid) and grid.price.max() > plan.site.value_of_lost_load:
        at = view.clock(plan.time_of(int(grid.price.argmax())))
        price = f"{grid.price.max() / KILO:g} {plan.cluster.currency}/kWh"
        yield "high_price", f"At {at} power costs {price}, more than lost load. Check the unit."
    alone = "Without an agreement, " * (
        plan.status == "alone" and bool(view.setpoints.exchanges_kw)
    )
    if (shed := sum(view.setpoints.shed_kw.values())) > SHED_KW:
        yield "shedding", f"{alone}{shed:,.2f} kW of load is to be shed now."
    elif not view.outage_since:
        first, dispatch = plan.step_at(view.now), plan.deal.schedule.dispatch
        unserved = np.sum([each for at, each in dispatch.items() if at.kind == "load"], axis=0)
        for step in range(first, plan.timeline.kept_steps):
            if (shed := kilo(unserved.item(step))) > SHED_KW:
                at = view.clock(plan.time_of(step))
                text = f"plan sheds {shed:,.2f} kW of load at {at}."
                yield "shedding_ahead", f"{alone}the {text}" if alone else f"The {text}"
                break


def _silence(view: View) -> Iterator[tuple[str, str]]:
    """Switches may report only their changes, and a vehicle that is away reports nothing."""
    devices = view.setpoints.devices
    silent = {
        quantity: reading.time
        for quantity, reading in view.latest.items()
        if quantity.key.endswith(("_kw", "_kwh")) and view.is_stale(reading)
        if quantity.device is None
        or (quantity.device in devices and devices[quantity.device].kind != "vehicle")
    }
    if silent:
        text = f"Not measured for {in_words(view.now - max(silent.values()))} or more"
        names = ", ".join(map(str, silent))
        yield "measurements_stopped", f"{text}: {names}. Plans rest on estimates. Check the sender."
    unknown = [
        name
        for name, device in devices.items()
        if device.kind == "storage" and Quantity(name, "energy_kwh") not in view.latest
    ]
    if unknown and view.now - view.started > stale_after(view.step):
        text = f"No level has been measured for {', '.join(unknown)}, so plans rest on an estimate."
        yield "level_unknown", f"{text} Send its `energy_kwh`."


def _is_off(view: View, name: str) -> bool:
    ended = [
        each for each in view.history[-OFF_STEPS - 1 :] if each.planned.valid_until <= view.now
    ]
    misses = 0
    for step in ended[-OFF_STEPS:]:
        told, power = step.planned.devices.get(name), step.measured(name, "power_kw")
        # Renewables follow the weather, and in an outage devices follow the load.
        if told and power is not None and told.kind != "renewable" and not step.planned.outage:
            misses += abs(power - told.power_kw) > max(OFF_SHARE * abs(told.power_kw), OFF_KW)
    return misses == OFF_STEPS
