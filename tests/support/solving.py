"""Solve a study in this process and save its results, as the commands would."""

from dataclasses import replace
from datetime import timedelta

from benchmarks.in_process import negotiate
from tieline.central import PooledProblem
from tieline.launch.pooled import deals_of
from tieline.studies.load import load_study
from tieline_agent.results.folder import write_results
from tieline_agent.site.carry import Origin, read_end_state, starting_from
from tieline_protocol.cluster.cluster_file import Day
from tieline_protocol.cluster.timeline import Timeline


def solve_pooled(folder, out=None):
    study = load_study(folder)
    solution = PooledProblem(study.cluster, study.sites).solve({"mip_rel_gap": 1e-6})
    for name, deal in deals_of(solution, study.cluster).items() if out else ():
        write_results(out / name, study.sites[name], study.cluster, deal, "agreed", Origin())
    return solution


def solve_negotiated(folder, out=None, **options):
    study = load_study(folder)
    trial = negotiate(study, **options)
    for name, deal in trial.deals.items() if out else ():
        status = trial.outcome.status
        write_results(out / name, study.sites[name], study.cluster, deal, status, Origin())
    return trial


def solve_days(folder, out, count, look_ahead=None):
    """As `--days` does, by negotiation. Returns each day's folder."""
    first, days = load_study(folder).cluster.horizon.time_of(0).date(), []
    for day in (Day(first + timedelta(days=index), look_ahead) for index in range(count)):
        study = load_study(folder, day)
        timeline = Timeline.of(study.cluster)
        starts = {name: read_end_state(days[-1], name, timeline) for name in study.sites if days}
        sites = {
            name: starting_from(site, starts.get(name), timeline)
            for name, site in study.sites.items()
        }
        trial = negotiate(replace(study, sites=sites))
        days.append(out / day.on.isoformat())
        for name, deal in trial.deals.items():
            status, origin = trial.outcome.status, Origin(day, starts.get(name))
            write_results(days[-1] / name, sites[name], study.cluster, deal, status, origin)
    return days
