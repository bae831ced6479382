"""Solve a study as one problem, and write each member's results as its agent would."""

from pathlib import Path

import numpy as np

from tieline.central import PooledProblem
from tieline.study import load_study
from tieline_agent.results import write_results
from tieline_agent.schedule import Deal
from tieline_protocol import events
from tieline_protocol.errors import InputError, Problem
from tieline_protocol.exits import RunError
from tieline_protocol.network import Network
from tieline_protocol.time_limit import TimeLimit
from tieline_protocol.timeline import Timeline


def solve_pooled(source: Path, out: Path, limit: TimeLimit) -> None:
    study = load_study(source)
    cluster = study.cluster
    problem = PooledProblem(cluster, study.sites)
    events.note("solving", f"Solving one problem of {len(problem.program.cost):,} variables.")
    seconds = limit.seconds_left()
    solution = problem.solve(None if seconds is None else {"time_limit": seconds})
    if solution is None and limit.is_up():
        raise RunError("No schedule was found within the time limit.\nRaise --time-limit.")
    if solution is None:
        fix = "Run `tieline check`, or --method alone to find the microgrid at fault."
        raise InputError(Problem(str(source), "no schedule meets all the rules.", fix))
    if limit.is_up():
        events.note("time_limit", "Time is up. Keeping the best schedule found.")
    network = Network.of(cluster, Timeline.of(cluster))
    for name, schedule in solution.schedules.items():
        imports = network.imports_of(name, solution.flows)
        deal = Deal(schedule, imports, np.zeros_like(imports))
        write_results(out / name, study.sites[name], cluster, deal, "agreed")
