"""The search for the plan's on/off states."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from tieline_agent.solver import highs
from tieline_agent.solver.compiled import CompiledSite
from tieline_agent.solver.priced import Care, PricedProgram
from tieline_protocol.arrays import Flags, Floats
from tieline_protocol.messages.tariff import Tariff


class Committer:
    """`start` and `held` speak of the plan's states. Those within outages are always open."""

    def __init__(self, site: CompiledSite) -> None:
        self.site, self._columns = site, site.layout.states.plan_columns

    @cached_property
    def _relaxation(self) -> PricedProgram:
        site = self.site
        return PricedProgram(site.program, site.layout.net_import, site.import_weights, {})

    def relax(
        self, tariff: Tariff, start: Flags | None = None, held: Flags | None = None
    ) -> Floats | None:
        """The cheapest solution if the states not `held` could lie between off and on."""
        columns = self._columns
        lower, upper = (each[columns] for each in self._bounds(start, held))
        self._relaxation.highs.changeColsBounds(len(columns), columns, lower, upper)
        self._relaxation.set_tariff(tariff)
        return self._relaxation.solve(Care.RELAXED)

    def settled(self, tariff: Tariff, states: Flags) -> Flags:
        """Which of these states the relaxation agrees with, and so are unlikely to change."""
        if (relaxed := self.relax(tariff)) is None:
            return np.zeros_like(states)
        return np.abs(relaxed[self._columns] - states) < 1e-6

    def search(
        self,
        tariff: Tariff,
        start: Flags | None,
        held: Flags | None,
        options: highs.Options,
        *,
        whole: bool,
    ) -> Floats | None:
        """The best solution found. Unless it is `whole`, states within outages may be fractions."""
        is_open = len(self._columns) > (0 if held is None else held.sum())
        if not is_open and not whole:
            return self.relax(tariff, start, held)
        return self._load(tariff, start, held, options, whole=whole).solve()

    def lower_bound(self, tariff: Tariff, options: highs.Options) -> float | None:
        """A proven floor under the site's expected cost plus its payments, if time allows one."""
        solver = self._load(tariff, None, None, options, whole=True)
        is_solved = solver.solve(Care.RELAXED) is not None
        info = solver.highs.getInfo()
        if len(self.site.layout.states.columns):
            bound = float(info.mip_dual_bound)
        else:
            bound = info.objective_function_value if is_solved else -np.inf
        return bound * self.site.cost_unit if np.isfinite(bound) else None

    def _bounds(self, start: Flags | None, held: Flags | None) -> tuple[Floats, Floats]:
        lower, upper = self.site.program.lower.copy(), self.site.program.upper.copy()
        if start is not None and held is not None:
            lower[self._columns[held]] = upper[self._columns[held]] = start[held]
        return lower, upper

    def _load(
        self,
        tariff: Tariff,
        start: Flags | None,
        held: Flags | None,
        options: highs.Options,
        *,
        whole: bool,
    ) -> PricedProgram:
        site, columns = self.site, self._columns
        lower, upper = self._bounds(start, held)
        # The other binaries follow from the states, so branching on them is wasted.
        is_state = np.zeros(len(lower), dtype=bool)
        is_state[site.layout.states.columns if whole else columns] = True
        solver = PricedProgram(
            replace(site.program, lower=lower, upper=upper, is_integer=is_state),
            site.layout.net_import,
            site.import_weights,
            {**highs.TUNED_OPTIONS, **options},
            integer=True,
        )
        solver.set_tariff(tariff.compact())
        if start is not None and len(columns):
            solver.highs.setSolution(len(columns), columns.astype(np.int32), start.astype(float))
        return solver
