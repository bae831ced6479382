"""How much load the day without an outage has to lose, whatever serving it would cost."""

import math
from dataclasses import replace

import numpy as np

from tieline_agent.devices.schedule import RULES
from tieline_agent.devices.setting import Setting
from tieline_agent.site.microgrid import Microgrid
from tieline_agent.site.share import on_its_share
from tieline_agent.site.surroundings import setting_of
from tieline_agent.solver import highs, tuning
from tieline_agent.solver.models import Models
from tieline_protocol.cluster.cluster_file import Cluster


def solved_setting(
    site: Microgrid,
    cluster: Cluster,
    rules: int = RULES,
    *,
    with_outages: bool = False,
    models: Models | None = None,
) -> Setting:
    """The site's setting, with `least_loss` found for the site on its own.

    Where a limit leaves too little for all, the cheapest loss goes first. A site that cannot run
    alone gets no limit. Outages seldom add to the loss and take long to solve, so `with_outages`
    is for a site that has no schedule otherwise.
    """
    setting = setting_of(site, cluster, rules)
    if rules == 1 or not setting.is_tight.any():
        return setting
    timeline = setting.timeline
    if not with_outages:
        timeline = replace(timeline, scenarios=(replace(timeline.scenarios[0], probability=1.0),))
    alone = replace(setting, timeline=timeline, feeder=None)
    return replace(
        setting, least_loss=_lost(on_its_share(site, cluster), alone, models or Models())
    )


def _lost(site: Microgrid, setting: Setting, models: Models) -> float:
    program, layout = models.compiled(site, setting)
    cost, is_firm = np.zeros_like(program.cost), np.zeros(len(program.cost), dtype=bool)
    for columns, weight, is_optional in layout.losses:
        cost[columns], is_firm[columns] = weight * setting.timeline.step_hours, not is_optional
    lower, upper = program.lower.copy(), program.upper.copy()
    lower[layout.net_import] = upper[layout.net_import] = 0.0
    is_integer = program.is_integer & (program.scenario == 0)
    program = replace(
        program, cost=cost, offset=0.0, lower=lower, upper=upper, is_integer=is_integer
    )
    options = {"mip_max_nodes": tuning.FREE_NODES, "mip_abs_gap": 1e-9}
    if (solution := highs.run(highs.load(program, options, integer=True))) is None:
        return math.inf
    lost = float(solution[is_firm] @ cost[is_firm])
    return lost * (1 + 1e-6) if lost > 1e-9 else 0.0
