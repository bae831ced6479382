"""The cheapest known way for a site to hold a given net import."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from tieline_agent.solver import tuning
from tieline_agent.solver.planner import Plan, Planner
from tieline_protocol.arrays import Flags, Floats, Ints
from tieline_protocol.messages.tariff import Tariff


@dataclass(frozen=True)
class Appraisal:
    """States, the net import they were judged at, and the site's own expected cost."""

    states: Flags
    imports: Floats
    cost: float

    @classmethod
    def of(cls, plan: Plan | None) -> Self | None:
        return cls(plan.states, plan.imports, plan.cost) if plan else None

    def pack(self) -> list[Any]:
        return [self.states.tobytes(), self.imports.astype("<f8").tobytes(), self.cost]

    @classmethod
    def unpack(cls, packed: list[Any]) -> Self:
        return cls(np.frombuffer(packed[0], bool), np.frombuffer(packed[1], "<f8"), packed[2])


def judge(
    planner: Planner, imports: Floats, standing: Appraisal | None, trial: Flags, *, whole: bool
) -> Appraisal | None:
    """Mix the standing states with the trial's, where the import differs from the standing one.

    An option that takes only some hours of a trial needs only some of its changes of state.
    """
    found, choices = [], [trial]
    if standing:
        is_changed = np.abs(imports - standing.imports) > 1e-9
        periods = planner.timeline.exchange_periods[is_changed]
        cells = planner.states.tracks, planner.states.periods
        differs = standing.states != trial
        by_period = np.zeros((cells[0].max(initial=0) + 1, planner.timeline.periods), dtype=bool)
        by_period[cells[0][differs], cells[1][differs]] = True
        only = differs & np.isin(cells[1], periods)
        runs = standing.states ^ (differs & _whole_runs(by_period, periods)[cells])
        choices = [runs, trial if whole else standing.states ^ only]
        if not is_changed.any():
            found, choices = [standing], [trial] if whole else []
    tariff = Tariff.fixed(imports, tuning.JUDGING_SLACK_MW)
    for states in {each.tobytes(): each for each in choices}.values():
        if plan := planner.dispatch(states, tariff):
            found.append(Appraisal(states, imports, plan.cost))
    return min(found, key=lambda appraisal: appraisal.cost, default=None)


def _whole_runs(differs: Flags, periods: Ints) -> Flags:
    """Each run of differences, by device and period, that touches one of these periods."""
    taken = np.zeros_like(differs)
    taken[:, periods] = differs[:, periods]
    while True:
        grown = taken.copy()
        grown[:, 1:] |= taken[:, :-1]
        grown[:, :-1] |= taken[:, 1:]
        if ((grown := grown & differs) == taken).all():
            return taken
        taken = grown
