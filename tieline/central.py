"""The pooled reference solve. It reads every owner's data, so it is not private."""

import math
import time
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial

import highspy
import numpy as np
from pyomo.core import Block as PyomoBlock
from pyomo.core import ConcreteModel, Var, quicksum

from tieline_agent.devices.parts import Block, Expression, Parts, Relation, Variable, constraint
from tieline_agent.devices.schedule import Schedule
from tieline_agent.site.balance import add_site
from tieline_agent.site.channels import Channels
from tieline_agent.site.deal import with_fees
from tieline_agent.site.microgrid import Microgrid
from tieline_agent.solver import highs, tuning
from tieline_agent.solver.layout import Layout
from tieline_agent.solver.least_loss import solved_setting
from tieline_agent.solver.one_way import run_one_way
from tieline_agent.solver.outages import OutageSearch
from tieline_agent.solver.program import Compiler
from tieline_agent.solver.ties import least_of
from tieline_protocol.arrays import Floats
from tieline_protocol.cluster.cluster_file import Cluster
from tieline_protocol.cluster.feeder import Feeder
from tieline_protocol.cluster.network import Network
from tieline_protocol.cluster.timeline import Timeline
from tieline_protocol.messages.tariff import Tariff
from tieline_protocol.time_limit import TimeLimit

# Of the time left, the share for the search, and then that for the states within the outages.
# The rest is for the dispatch, without which there is no schedule.
SEARCH_SHARE, OUTAGE_SHARE = 0.8, 0.5


@dataclass(frozen=True)
class PooledSolution:
    schedules: dict[str, Schedule]
    flows: Floats
    """MW by line and exchange slot."""
    lower_bound: float
    """Minus infinity if time ran out before one was proven."""
    is_cut_short: bool
    shared: dict[str, Floats]
    """For each member of a bus: the columns of its `Feeder`."""

    @property
    def expected_cost(self) -> float:
        return sum(schedule.expected_cost for schedule in self.schedules.values())


class PooledProblem:
    """All microgrids, their tie lines and their buses in one program."""

    def __init__(
        self, cluster: Cluster, sites: Mapping[str, Microgrid], *, with_outages: bool = False
    ) -> None:
        """`with_outages` is that of `solved_setting`."""
        timeline = Timeline.of(cluster)
        network = Network.of(cluster, timeline)
        model = ConcreteModel()
        model.site = PyomoBlock(network.members)
        settings = {
            name: solved_setting(sites[name], cluster, with_outages=with_outages)
            for name in network.members
        }
        may_widen = not with_outages and any(
            math.isfinite(each.least_loss) for each in settings.values()
        )
        self._wider = (
            partial(PooledProblem, cluster, sites, with_outages=True) if may_widen else None
        )
        parts, pooled = dict[str, Parts](), Parts()
        for name, setting in settings.items():
            parts[name] = add_site(model.site[name], sites[name], setting)
            pooled.extend(parts[name])
        fees = _add_tie_lines(model, network, timeline)
        pooled.one_way.append((_lossy(model.forward, network), _lossy(model.backward, network)))
        _add_buses(model, cluster, timeline)
        compiler = Compiler(model)
        cost = sum(site.expected_cost for site in model.site.values()) + fees
        self.program = compiler.compile(cost, pooled)
        self._network, self._timeline = network, timeline
        ways = [compiler.columns_of(each) for each in (model.forward, model.backward)]
        self._flows = np.array(ways).reshape(2, *network.highest.shape)
        self._layouts = {
            name: Layout.of(model.site[name], parts[name], compiler, setting)
            for name, setting in settings.items()
        }
        self._shared = {
            name: self._layouts[name].net_import[Channels(setting).shared]
            for name, setting in settings.items()
            if setting.feeder
        }
        taken = [compiler.columns_of(model.site[name].taken) for name in self._shared]
        self._exchanges = np.concatenate([self._flows.ravel(), *taken])

    def solve(
        self, options: highs.Options | None = None, limit: TimeLimit | None = None
    ) -> PooledSolution | None:
        """The best schedule that HiGHS finds, by default within 0.01% of the optimum.

        Raises TimeoutError if the limit leaves none.
        """
        program, integers = self.program, np.flatnonzero(self.program.is_integer)
        solver, limit = highs.load(program, options or {}, integer=True), limit or TimeLimit()
        _allow(solver, limit, SEARCH_SHARE)
        if (solution := highs.run(solver)) is None:
            if _is_out_of_time(solver):
                raise TimeoutError
            return self._wider().solve(options, limit) if self._wider else None
        is_cut_short = _is_out_of_time(solver)
        if len(integers):
            bound = solver.getInfo().mip_dual_bound
        else:
            bound = -math.inf if is_cut_short else highs.objective_of(solver)
        if (whole := self._dispatched(solution, limit)) is None:  # its states burn energy
            solver = highs.copy_of(solver)
            _allow(solver, limit, SEARCH_SHARE / (tuning.ONE_WAY_ROUNDS + 2))
            sound = run_one_way(solver, program.one_way, integers, thorough=True)
            if sound is None or (whole := self._dispatched(sound, limit)) is None:
                if is_cut_short or limit.is_up():
                    raise TimeoutError
                return None
        network, flows, schedules = self._network, np.subtract(*whole[self._flows]), {}
        for name, layout in self._layouts.items():
            fees = network.fees_on(name, network.imports_of(name, flows))
            schedules[name] = with_fees(layout.schedule(whole), fees, self._timeline)
        cost = sum(schedule.expected_cost for schedule in schedules.values())
        # The solver's bound counts rare outages at more than their probability.
        bound -= program.value_of(whole) - cost
        shared = {name: whole[columns] for name, columns in self._shared.items()}
        return PooledSolution(schedules, flows, bound, is_cut_short or limit.is_up(), shared)

    def _dispatched(self, solution: Floats, limit: TimeLimit) -> Floats | None:
        """The same plan with the best states in each outage, and then the cheapest dispatch.

        Of equally cheap ones it exchanges least, and after that is least disliked. Only the
        dispatch is done whatever the time.
        """
        program, nothing = self.program, np.zeros(0, dtype=np.int64)
        if not limit.is_up():
            until = time.monotonic() + OUTAGE_SHARE * (limit.closes_at - time.monotonic())
            outages = OutageSearch(program, nothing, np.zeros(0))
            solution = outages.best(solution, Tariff.fixed(np.zeros(0)), until)
        solver, states = highs.load(program, {}, integer=False), np.flatnonzero(program.is_integer)
        highs.hold(solver, states, solution[states].round())
        if (cheapest := run_one_way(solver, program.one_way, nothing, thorough=True)) is None:
            return None
        if limit.is_up():
            return cheapest
        _allow(solver, limit, 1.0)
        exchange = np.isin(np.arange(len(cheapest)), self._exchanges).astype(float)
        tidy = least_of(solver, cheapest, program.one_way, [exchange, program.dislike])
        return cheapest if limit.is_up() else tidy  # one that was cut short may cost more


def _allow(solver: highspy.Highs, limit: TimeLimit, share: float) -> None:
    """HiGHS counts all runs of a linear program against its limit."""
    if (left := limit.seconds_left()) is not None:
        highs.configure(solver, {"time_limit": solver.getRunTime() + share * left})


def _is_out_of_time(solver: highspy.Highs) -> bool:
    return solver.getModelStatus() == highspy.HighsModelStatus.kTimeLimit


def _add_tie_lines(model: Block, network: Network, timeline: Timeline) -> Expression:
    """What is sent `forward` and `backward` on each line. Returns the fees."""
    entries = {slot: entry for entry, slot in enumerate(timeline.exchange_slots)}
    lines, members = range(len(network.lines)), range(len(network.members))
    index = [(*slot, line) for line in lines for slot in entries]

    def one_way(most: Floats) -> Variable:
        return Var(index, bounds=lambda _, s, t, line: (0, most.item(line, entries[s, t])))

    model.forward, model.backward = one_way(network.highest), one_way(-network.lowest)

    @constraint(model, [(*slot, member) for member in members for slot in entries])
    def imports_match_flows(m: Block, scenario: int, step: int, member: int) -> Relation:
        name, net = network.members[member], 0
        for line in network.lines_of(name):
            ways = m.forward[scenario, step, line], m.backward[scenario, step, line]
            inward, outward = ways[:: int(network.incidence.item(member, line))]
            net += network.delivery.item(line) * inward - outward
        return m.site[name].net_import[scenario, step] == net

    fees, hours = network.fees * network.delivery, timeline.weighed.exchange_hours
    return quicksum(
        fees.item(line)
        * hours.item(entries[s, t])
        * (model.forward[s, t, line] + model.backward[s, t, line])
        for s, t, line in index
        if fees.item(line)
    )


def _add_buses(model: Block, cluster: Cluster, timeline: Timeline) -> None:
    feeders = [Feeder(bus, timeline) for bus in cluster.buses]
    sites = [[model.site[name] for name in bus.members] for bus in cluster.buses]
    limited = [at for at, feeder in enumerate(feeders) if feeder.has_limit]

    @constraint(
        model, [(*slot, at) for at in range(len(sites)) for slot in timeline.exchange_slots]
    )
    def bus_balances(_: Block, scenario: int, step: int, at: int) -> Relation:
        return quicksum(site.bus_import[scenario, step] for site in sites[at]) == 0

    @constraint(model, [(*slot, at) for at in limited for slot in timeline.slots])
    def shared_limit(_: Block, scenario: int, step: int, at: int) -> Relation:
        least, most = feeders[at].limits[:, step].tolist()
        return least, quicksum(site.metered[scenario, step] for site in sites[at]), most


def _lossy(way: Variable, network: Network) -> Variable:
    """The flows that could burn energy by running both ways."""
    return {at: flow for at, flow in way.items() if network.delivery.item(at[2]) < 1}
