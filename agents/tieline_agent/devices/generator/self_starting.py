"""A generator that trips and starts by itself once the utility has failed."""

from pyomo.core import Binary, Var

from tieline_agent.devices.generator.keys import Generator
from tieline_agent.devices.parts import (
    Block,
    Cost,
    Expression,
    Parts,
    Relation,
    constraint,
    outage_cost,
)
from tieline_agent.devices.periods import periods_in
from tieline_agent.devices.schedule import Signal
from tieline_agent.devices.setting import Setting
from tieline_agent.devices.switching import stops


class SelfStarting:
    """Gives the unit's block `runs`: a state of its own in each slot where it may leave the plan.

    That is in the outage, and afterwards until it could have started. From then on it follows the
    plan, except that it may stay on where the utility link cannot carry the site.
    """

    def __init__(self, block: Block, unit: Generator, setting: Setting) -> None:
        self._block, self._unit = block, unit
        timeline = self._timeline = setting.timeline
        self._delay = unit.start_steps(timeline)
        may_stay = setting.is_tight_after_outage & (unit.fuel_limit is None)
        resting = periods_in(unit.unavailable, timeline)
        self._own = dict.fromkeys(
            (scenario, step)
            for scenario, step in timeline.slots
            if self.has_failed(scenario, step)
            if not self._is_back(scenario, step) or may_stay[step]
        )

        def limits(_: Block, scenario: int, step: int) -> tuple[int, int]:
            is_permitted = not unit.outage_only or timeline.is_islanded(scenario, step)
            return 0, int(is_permitted and timeline.period_of(step) not in resting)

        block.runs = Var(list(self._own), domain=Binary, bounds=limits)
        self._add_start_rules()

    def has_failed(self, scenario: int, step: int) -> bool:
        """Whether the scenario's outage has begun by this step."""
        return scenario > 0 and step >= self._timeline.scenarios[scenario].outage.start

    def state(self, scenario: int, step: int) -> Expression:
        if step < 0:
            return self._block.initially_on.value
        if (scenario, step) in self._own:
            return self._block.runs[scenario, step]
        return self._block.is_on[self._timeline.period_of(step)]

    def parts(self) -> Parts:
        name = self._unit.name
        return Parts(
            costs=[self._extra_cost()],
            states={Signal("generator", name, "runs"): self._block.runs},
            slot_states={
                Signal("generator", name, "on"): {
                    at: self.state(*at) for at in self._timeline.slots
                }
            },
        )

    def _is_ready(self, scenario: int, step: int) -> bool:
        return step >= self._timeline.scenarios[scenario].outage.start + self._delay

    def _is_back(self, scenario: int, step: int) -> bool:
        return self._is_ready(scenario, step) and not self._timeline.is_outage(scenario, step)

    def _planned(self, step: int) -> tuple[Expression, Expression]:
        """The plan's start and stop at the beginning of a step."""
        period, is_within = self._timeline.place_of(step)
        return (0, 0) if is_within else (self._block.starts[period], stops(self._block, period))

    def _add_start_rules(self) -> None:
        barred = [slot for slot in self._own if self._is_back(*slot) or not self._is_ready(*slot)]

        @constraint(self._block, barred)
        def start_takes_time(b: Block, scenario: int, step: int) -> Relation:
            is_back = self._is_back(scenario, step)
            planned = self.state(0, step) if is_back else self._planned(step)[0]
            return b.runs[scenario, step] <= self.state(scenario, step - 1) + planned

        @constraint(self._block, [slot for slot in self._own if self._is_back(*slot)])
        def back_on_plan(b: Block, scenario: int, step: int) -> Relation:
            return b.runs[scenario, step] >= self.state(0, step)

    def _extra_cost(self) -> Cost:
        """What each outage's starts, stops and running hours cost beyond the plan's."""
        block, unit, timeline = self._block, self._unit, self._timeline
        idling = unit.no_load_cost * timeline.step_hours
        amounts = [(s, idling * (block.runs[s, t] - self.state(0, t))) for s, t in self._own]
        steps = {(s, t + ahead) for s, t in self._own for ahead in (0, 1)}
        prices = unit.start_up_cost, unit.shut_down_cost
        changes = [
            (scenario, step, way)
            for scenario, step in sorted(steps)
            for way in (0, 1)
            if step < timeline.steps and prices[way]
        ]
        block.switches = Var(changes, bounds=(0, 1))

        @constraint(block, changes)
        def switch_is_counted(b: Block, scenario: int, step: int, way: int) -> Relation:
            rise = self.state(scenario, step) - self.state(scenario, step - 1)
            return b.switches[scenario, step, way] >= (-rise if way else rise)

        amounts += [
            (s, prices[way] * (block.switches[s, t, way] - self._planned(t)[way]))
            for s, t, way in changes
        ]
        return outage_cost(amounts, timeline)
