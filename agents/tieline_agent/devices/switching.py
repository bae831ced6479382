"""On/off states, with the power limits and minimum times that go with them."""

from collections.abc import Callable, Collection, Container

from pyomo.core import Binary, Param, Var

from tieline_agent.devices.parts import NO_RULE, Block, Expression, Relation, Relaxable, constraint
from tieline_agent.devices.periods import whole_periods
from tieline_protocol.cluster.timeline import Slot, Timeline

RELAXABLE_SWITCHING = {
    "power_at_least_min": Relaxable(
        "min",
        "has to be on, but its `min` is {power} more than can be used or supplied",
        "Lower `min`, shorten the minimum time, or give the site more load, storage or supply.",
    )
}


def add_states(block: Block, timeline: Timeline, steps: Container[int] | None = None) -> None:
    """`is_on` by commitment period. It is off in a period that has none of `steps`."""
    allowed = {timeline.period_of(t) for t in range(timeline.steps) if steps is None or t in steps}
    block.is_on = Var(
        range(timeline.periods), domain=Binary, bounds=lambda _, period: (0, int(period in allowed))
    )


def add_switched_power(
    block: Block,
    lowest: float,
    highest: float,
    timeline: Timeline,
    slots: Collection[Slot] | None = None,
    state: Callable[[int, int], Expression] | None = None,
) -> None:
    """`power` lies between its limits while on, and is zero otherwise or outside `slots`."""
    slots = timeline.slots if slots is None else slots
    is_on = state or (lambda _, step: block.is_on[timeline.period_of(step)])
    add_power(block, highest, timeline, slots)

    @constraint(block, slots)
    def power_at_most_max(b: Block, scenario: int, step: int) -> Relation:
        return b.power[scenario, step] <= highest * is_on(scenario, step)

    @constraint(block, slots if lowest > 0 else [])
    def power_at_least_min(b: Block, scenario: int, step: int) -> Relation:
        return b.power[scenario, step] >= lowest * is_on(scenario, step)


def add_power(
    block: Block, highest: float, timeline: Timeline, slots: Collection[Slot] | None = None
) -> None:
    """`power` for a device that needs no state."""
    allowed = set(timeline.slots if slots is None else slots)
    block.power = Var(timeline.slots, bounds=lambda _, *slot: (0, highest * (slot in allowed)))


def hold_on(block: Block, periods: int) -> None:
    """A run that is under way lasts so many periods more."""
    for period in range(periods):
        block.is_on[period].setlb(1)


def was_on(block: Block, period: int) -> Expression:
    """The state in the period before."""
    return block.is_on[period - 1] if period > 0 else block.initially_on.value


def stops(block: Block, period: int) -> Expression:
    return block.starts[period] + was_on(block, period) - block.is_on[period]


def add_minimum_times(
    block: Block, up_hours: float, down_hours: float, timeline: Timeline, initially_on: bool = False
) -> None:
    """`starts` marks each switch from off to on; a run or a rest then lasts its minimum."""
    periods = range(timeline.periods)
    up, down = (max(1, whole_periods(hours, timeline)) for hours in (up_hours, down_hours))
    block.initially_on = Param(initialize=int(initially_on))
    block.starts = Var(periods, domain=Binary)

    def recent_starts(b: Block, period: int, count: int) -> Expression:
        return sum(b.starts[earlier] for earlier in range(max(period - count + 1, 0), period + 1))

    @constraint(block, periods)
    def start_is_counted(b: Block, period: int) -> Relation:
        return b.starts[period] >= b.is_on[period] - was_on(b, period)

    @constraint(block, periods)
    def minimum_up_time(b: Block, period: int) -> Relation:
        return recent_starts(b, period, up) <= b.is_on[period]

    @constraint(block, periods)
    def minimum_down_time(b: Block, period: int) -> Relation:
        if period == 0 and not initially_on:
            return NO_RULE
        return recent_starts(b, period, down) <= 1 - was_on(b, period - down + 1)
