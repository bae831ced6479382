"""Solve a study in this process and save its results, as the commands would."""

import numpy as np

from benchmarks.in_process import negotiate
from tieline.central import PooledProblem
from tieline.studies.load import load_study
from tieline_agent.results.folder import write_results
from tieline_agent.site.carry import Origin
from tieline_agent.site.deal import Deal
from tieline_protocol.cluster.network import Network
from tieline_protocol.cluster.timeline import Timeline


def solve_pooled(folder, out=None):
    study = load_study(folder)
    solution = PooledProblem(study.cluster, study.sites).solve({"mip_rel_gap": 1e-6})
    network = Network.of(study.cluster, Timeline.of(study.cluster))
    for name, schedule in solution.schedules.items() if out else ():
        imports = network.imports_of(name, solution.flows)
        deal = Deal(schedule, imports, np.zeros_like(imports))
        write_results(out / name, study.sites[name], study.cluster, deal, "agreed", Origin())
    return solution


def solve_negotiated(folder, out=None, **options):
    study = load_study(folder)
    trial = negotiate(study, **options)
    for name, deal in trial.deals.items() if out else ():
        status = trial.outcome.status
        write_results(out / name, study.sites[name], study.cluster, deal, status, Origin())
    return trial
