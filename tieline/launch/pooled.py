"""Solve a study as one problem, and write each member's results as its agent would."""

import math
from pathlib import Path

import numpy as np

from tieline.central import PooledProblem, PooledSolution
from tieline.report import offer_report
from tieline.studies.load import load_study
from tieline_agent.results.folder import write_results
from tieline_agent.rolling.one_off import start_of
from tieline_agent.site.advice import log_advice
from tieline_agent.site.carry import Origin, starting_from
from tieline_agent.site.deal import Allowance, Deal
from tieline_agent.site.notices import log_notices
from tieline_agent.solver.advice import advised
from tieline_agent.solver.diagnosis import diagnose
from tieline_protocol import events
from tieline_protocol.cluster.cluster_file import Cluster, Day
from tieline_protocol.cluster.feeder import Feeder
from tieline_protocol.cluster.network import Network
from tieline_protocol.cluster.timeline import Timeline
from tieline_protocol.errors import InputError, Problem
from tieline_protocol.exits import RunError
from tieline_protocol.time_limit import TimeLimit


def solve_pooled(source: Path, out: Path, limit: TimeLimit, day: Day, after: Path | None) -> None:
    study = load_study(source, day)
    cluster, timeline = study.cluster, Timeline.of(study.cluster)
    for name, site in study.sites.items():
        log_notices(source / name, site, cluster)
    starts = {
        name: start_of(source / name, site, timeline, after) for name, site in study.sites.items()
    }
    sites = {name: starting_from(study.sites[name], starts[name], timeline) for name in starts}
    problem = PooledProblem(cluster, sites)
    events.note("solving", f"Solving one problem of {len(problem.program.cost):,} variables.")
    try:
        solution = problem.solve(limit=limit)
    except TimeoutError:
        message = "No schedule was found within the time limit.\nRaise --time-limit."
        raise RunError(message) from None
    if solution is None:
        found = [each for name in sites for each in diagnose(source / name, sites[name], cluster)]
        cause = "the solver finds no schedule, though no rule is broken by more than its tolerance."
        raise InputError(found or Problem(str(source), cause, "Loosen limits that only just fit."))
    if solution.is_cut_short:
        bound = solution.lower_bound if math.isfinite(solution.lower_bound) else None
        events.note("time_limit", "Time is up. Keeping the best schedule found.", bound=bound)
    for name, deal in deals_of(solution, cluster).items():
        deal = advised(deal, source / name, sites[name], cluster)
        log_advice(deal.advice, f"{name}: ")
        write_results(out / name, sites[name], cluster, deal, "agreed", Origin(day, starts[name]))
    for name in solution.schedules:
        offer_report(out / name)


def deals_of(solution: PooledSolution, cluster: Cluster) -> dict[str, Deal]:
    """Each member's part, with no prices."""
    timeline, deals = Timeline.of(cluster), {}
    network = Network.of(cluster, timeline)
    for name, schedule in solution.schedules.items():
        imports, allowance = network.imports_of(name, solution.flows), None
        if feeder := Feeder.of(cluster, timeline, name):
            own, members = solution.shared[name], feeder.bus.members
            total = np.sum([solution.shared[each] for each in members], axis=0)
            imports = np.vstack([imports, own[feeder.traded]])
            limits = feeder.allowance(name, members, own, feeder.room(members, total))
            allowance = Allowance.of(feeder, limits, 0 * own)
        deals[name] = Deal(schedule, imports, np.zeros_like(imports), allowance=allowance)
    return deals
