"""One site that plans again and again, alone."""

import numpy as np

from benchmarks.clusters import write_study
from tieline_agent.devices.schedule import Signal
from tieline_agent.rolling.measurement import Measurement
from tieline_agent.rolling.site import RollingSite
from tieline_protocol.cluster.cluster_file import load_cluster
from tieline_protocol.cluster.rolling import cluster_at


class Rolling:
    """Steps are counted from the start in the cluster file."""

    def __init__(self, folder, cluster, sites, *, is_backtest=False):
        self.folder = write_study(folder, cluster, sites) / (name := next(iter(sites)))
        self.cluster = load_cluster(self.folder.parent / "cluster.yaml")
        until = self.cluster.horizon.begins if is_backtest else None
        self.site = RollingSite(self.folder, self.cluster, name, meters_known_until=until)

    def time(self, step):
        return self.cluster.horizon.time_of(step)

    def at(self, step):
        return cluster_at(self.cluster, self.time(step))

    def site_at(self, step):
        return self.site.site_at(self.at(step))

    def measure(self, step, load_kw=None, **devices):
        self.site.observe(Measurement(time=self.time(step), load_kw=load_kw, devices=devices))

    def plan(self, step):
        deal = self.site.bidder_at(self.at(step)).alone()
        assert deal is not None, f"no schedule at step {step}"
        self.site.follow(deal, self.at(step))
        return deal.schedule

    def follow(self, steps, *signal):
        """What the site does if it carries out the first step of each plan."""
        return np.array([self.plan(step).dispatch[Signal(*signal)][0] for step in steps])
