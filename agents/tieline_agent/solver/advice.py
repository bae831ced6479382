"""Add to a deal what its owner should know about it. The schedule is never changed."""

from dataclasses import replace
from pathlib import Path

from tieline_agent.site.deal import Deal
from tieline_agent.site.microgrid import Microgrid
from tieline_agent.site.shortages import shortages
from tieline_agent.solver.held_states import held_for_outages
from tieline_protocol.cluster.cluster_file import Cluster


def advised(deal: Deal, folder: Path, site: Microgrid, cluster: Cluster) -> Deal:
    if deal.schedule.rules == 1:  # the keys that the advice names had no effect then
        return deal
    advice = (
        *shortages(folder, site, cluster, deal),
        *held_for_outages(site, cluster, deal),
    )
    return replace(deal, advice=advice)
