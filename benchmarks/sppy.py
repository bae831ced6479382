"""The ADMM peer: mpi-sppy on Tieline's own Pyomo models, with the line flows as its consensus.

Its last iterate need not balance. So the flows are then fixed at the consensus, and each site
schedules around them; that repair is not charged to its time.
"""

import argparse
import json
import time

import numpy as np
import pyomo.environ as pyo
from mpisppy import MPI
from mpisppy.opt.ph import PH
from mpisppy.utils.admmWrapper import AdmmWrapper
from mpisppy.utils.sputils import attach_root_node

from tieline.studies.load import StudyData, load_study
from tieline_agent.site.balance import add_site
from tieline_agent.solver.highs import TUNED_OPTIONS
from tieline_agent.solver.least_loss import solved_setting
from tieline_agent.solver.planner import Planner
from tieline_protocol.cluster.network import Network
from tieline_protocol.cluster.timeline import Timeline
from tieline_protocol.messages.tariff import Tariff


def flow_name(line: int, slot: int) -> str:
    """mpi-sppy stands in for another site's flows by name, and cannot do so for an indexed one."""
    return f"flow_{line}_{slot}"


class Peer:
    def __init__(self, study: StudyData) -> None:
        self.study, self.timeline = study, Timeline.of(study.cluster)
        self.network = Network.of(study.cluster, self.timeline)

    def entries(self, name: str) -> list[tuple[int, int]]:
        slots = range(len(self.timeline.exchange_slots))
        return [(int(line), slot) for line in self.network.lines_of(name) for slot in slots]

    def model_of(self, name: str) -> pyo.ConcreteModel:
        network, model = self.network, pyo.ConcreteModel()
        site = self.study.sites[name]
        add_site(model, site, solved_setting(site, self.study.cluster))
        flows = {
            at: pyo.Var(bounds=(network.lowest.item(at), network.highest.item(at)))
            for at in self.entries(name)
        }
        for at, flow in flows.items():
            model.add_component(flow_name(*at), flow)
        signs, model.tie = network.incidence[network.members.index(name)], pyo.ConstraintList()
        for at, slot in enumerate(self.timeline.exchange_slots):
            arriving = sum(signs.item(n) * flows[n, at] for n in network.lines_of(name))
            model.tie.add(model.net_import[slot] == arriving)
        model.objective = pyo.Objective(expr=model.expected_cost)
        attach_root_node(model, model.expected_cost, list(flows.values()))
        return model

    def iterate(self, rho: float, cap: float) -> PH:
        names = list(self.network.members)
        shared = {name: [flow_name(*at) for at in self.entries(name)] for name in names}
        wrapper = AdmmWrapper({}, names, self.model_of, shared, 1, MPI.COMM_WORLD, {})
        solver_options = {**TUNED_OPTIONS, "threads": 1, "mip_rel_gap": 5e-4}
        options = {
            "solver_name": "highs",
            "PHIterLimit": 1000,
            "defaultPHrho": rho,
            "convthresh": 1e-4,
            "time_limit": cap,
            "linearize_proximal_terms": True,
            "proximal_linearization_tolerance": 1e-2,
            "iter0_solver_options": solver_options,
            "iterk_solver_options": solver_options,
            "verbose": False,
            "display_progress": False,
        }
        creator = wrapper.admmWrapper_scenario_creator
        admm = PH(options, names, creator, variable_probability=wrapper.var_prob_list)
        admm.ph_main(finalize=False)
        return admm

    def flows_at_both_ends(self, admm: PH) -> np.ndarray:
        ends = np.zeros((2, *self.network.highest.shape))
        for name, model in admm.local_scenarios.items():
            for line, slot in self.entries(name):
                flow = model.component(flow_name(line, slot))
                ends[self.network.lines[line].index(name), line, slot] = flow.value
        return ends

    def cost_at(self, flows: np.ndarray) -> float | None:
        plans = [
            Planner(site, self.study.cluster).commit(
                Tariff.fixed(self.network.imports_of(name, flows).sum(axis=0), 1e-6), None, None
            )
            for name, site in self.study.sites.items()
        ]
        return sum(plan.cost for plan in plans) if all(plans) else None


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study")
    parser.add_argument("--rho", type=float, default=100.0, help="the penalty")
    parser.add_argument("--cap", type=float, required=True, help="seconds")
    flags, began = parser.parse_args(), time.monotonic()
    peer = Peer(load_study(flags.study))
    admm = peer.iterate(flags.rho, flags.cap)
    seconds, ends = time.monotonic() - began, peer.flows_at_both_ends(admm)
    findings = {"seconds": seconds, "rounds": admm._PHIter + 1, "cost": peer.cost_at(ends.mean(0))}
    print(json.dumps(findings | {"imbalance_mw": float(np.ptp(ends, axis=0).max())}))


if __name__ == "__main__":
    main()
