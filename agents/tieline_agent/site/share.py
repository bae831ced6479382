"""The site with its utility link cut down to its part of a shared limit."""

import numpy as np

from tieline_agent.site.microgrid import Microgrid
from tieline_protocol.arrays import Floats
from tieline_protocol.cluster.cluster_file import Cluster
from tieline_protocol.cluster.feeder import Feeder
from tieline_protocol.cluster.timeline import Timeline


def on_its_share(site: Microgrid, cluster: Cluster) -> Microgrid:
    """The site as it must run alone."""
    feeder = Feeder.of(cluster, Timeline.of(cluster), site.name)
    return within(site, feeder.limits_of([site.name])) if feeder and feeder.has_limit else site


def within(site: Microgrid, limits: Floats) -> Microgrid:
    """`limits` are the least and the most net import from the utility, by step."""
    if (grid := site.grid) is None:
        return site
    cut = {
        "export_limit": np.clip(-limits[0], 0.0, grid.most_export),
        "import_limit": np.clip(limits[1], 0.0, grid.most_import),
    }
    return site.model_copy(update={"grid": grid.model_copy(update=cut)})
