"""The pooled reference solve. It reads every owner's data, so it is not private."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from pyomo.core import Block as PyomoBlock
from pyomo.core import ConcreteModel, Var

from tieline_agent.devices.parts import Block, Relation, constraint
from tieline_agent.devices.schedule import Schedule
from tieline_agent.site.balance import add_site
from tieline_agent.site.microgrid import Microgrid
from tieline_agent.solver import highs
from tieline_agent.solver.layout import Layout
from tieline_agent.solver.program import Compiler
from tieline_protocol.arrays import Floats
from tieline_protocol.cluster.cluster_file import Cluster
from tieline_protocol.cluster.network import Network
from tieline_protocol.cluster.timeline import Timeline


@dataclass(frozen=True)
class PooledSolution:
    schedules: dict[str, Schedule]
    flows: Floats
    """MW by line and exchange slot."""
    lower_bound: float

    @property
    def expected_cost(self) -> float:
        return sum(schedule.expected_cost for schedule in self.schedules.values())


class PooledProblem:
    """All microgrids and their tie lines in one program."""

    def __init__(self, cluster: Cluster, sites: Mapping[str, Microgrid]) -> None:
        timeline = Timeline.of(cluster)
        network = Network.of(cluster, timeline)
        model = ConcreteModel()
        model.site = PyomoBlock(network.members)
        parts = {
            name: add_site(model.site[name], sites[name], timeline) for name in network.members
        }
        _add_tie_lines(model, network, timeline)
        compiler = Compiler(model)
        self.program = compiler.compile(sum(site.expected_cost for site in model.site.values()))
        self._flows = compiler.columns_of(model.flow).reshape(network.highest.shape)
        self._layouts = {name: Layout.of(model.site[name], parts[name], compiler) for name in parts}

    def solve(self, options: highs.Options | None = None) -> PooledSolution | None:
        """The best schedule that HiGHS finds, by default within 0.01% of the optimum."""
        solver = highs.load(self.program, options or {}, integer=True)
        solver.run()
        if (solution := highs.solution_of(solver)) is None:
            return None
        info = solver.getInfo()
        is_mixed = self.program.is_integer.any()
        bound = info.mip_dual_bound if is_mixed else info.objective_function_value
        solution = self._with_least_exchange(solution)
        schedules = {name: layout.schedule(solution) for name, layout in self._layouts.items()}
        return PooledSolution(schedules, solution[self._flows], bound)

    def _with_least_exchange(self, solution: Floats) -> Floats:
        """Among equally cheap dispatches for the same states, the one that exchanges least."""
        solver = highs.load(self.program, {}, integer=False)
        states = np.flatnonzero(self.program.is_integer)
        rounded = solution[states].round()
        solver.changeColsBounds(len(states), states, rounded, rounded)
        solver.run()
        duals = solver.getSolution()
        if (cheapest := highs.solution_of(solver)) is None:
            return solution
        # Holding whatever has a price keeps the cost, by complementary slackness.
        columns = np.flatnonzero(np.abs(duals.col_dual) > 1e-9)
        solver.changeColsBounds(len(columns), columns, cheapest[columns], cheapest[columns])
        rows = np.flatnonzero(np.abs(duals.row_dual) > 1e-9)
        activity = np.array(duals.row_value)[rows]
        highs.bound_rows(solver, rows, activity, activity)
        count = len(cheapest)
        solver.changeColsCost(count, np.arange(count), np.zeros(count))
        for size, flow in enumerate(self._flows.ravel().tolist(), start=count):
            solver.addCol(1.0, 0.0, np.inf, 0, [], [])
            for sign in (-1.0, 1.0):
                solver.addRow(0.0, np.inf, 2, [size, flow], [1.0, sign])
        solver.run()
        least = highs.solution_of(solver)
        return cheapest if least is None else least[:count]


def _add_tie_lines(model: Block, network: Network, timeline: Timeline) -> None:
    entries = range(len(timeline.exchange_slots))
    model.flow = Var(
        range(len(network.lines)),
        entries,
        bounds=lambda _, *at: (network.lowest.item(at), network.highest.item(at)),
    )

    @constraint(
        model, [(member, entry) for member in range(len(network.members)) for entry in entries]
    )
    def imports_match_flows(m: Block, member: int, entry: int) -> Relation:
        name = network.members[member]
        arriving = sum(
            network.incidence.item(member, line) * m.flow[line, entry]
            for line in network.lines_of(name)
        )
        return m.site[name].net_import[timeline.exchange_slots[entry]] == arriving
