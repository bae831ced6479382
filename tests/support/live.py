"""Live parties as their operators would start them, seen through the sites' own interfaces."""

import json
import os
import re
import resource
import time
import urllib.request
from datetime import datetime
from http.client import HTTPException

from tests.support import studies
from tests.support.parties import Deployment, free_port, until
from tieline_protocol.cluster.cluster_file import load_cluster
from tieline_protocol.wall_clock import WallClock

TOKEN = "a-token-for-the-tests"
# For `studies.pair`: A makes power for less than B can buy it, in every step.
SITES = {
    "A": {"load": "1 MW", "storage": [studies.store(most=0.1)]},
    "B": {"load": "1 MW", "grid": {"limit": "9 MW", "price": "90 USD/MWh"}},
}
_DIRECT = urllib.request.build_opener(urllib.request.ProxyHandler({}))


class LiveCluster(Deployment):
    """Its clock starts at the study's own start."""

    def __init__(self, study, folder, speed=1.0):
        cluster = load_cluster(study / "cluster.yaml")
        super().__init__(study, folder, cluster.microgrids)
        self.env = os.environ | {"TIELINE_HTTP_TOKEN": TOKEN}
        self.clock = WallClock(cluster.horizon.begins.timestamp(), time.time(), speed)
        self.ports = {name: free_port() for name in ("coordinator", *self.members)}
        self.parties = {}

    def start(self, name, *flags):
        own = ["--live", f"--clock={self.clock}", f"--http=127.0.0.1:{self.ports[name]}", *flags]
        is_hub = name == "coordinator"
        self.parties[name] = self.coordinator(*own) if is_hub else self.agent(name, *own)
        return self.parties[name]

    def ask(self, name, path, body=None):
        """None while the party does not answer."""
        request = urllib.request.Request(
            f"http://127.0.0.1:{self.ports[name]}{path}",
            data=body and json.dumps(body).encode(),
            headers={"Authorization": f"Bearer {TOKEN}", "Content-Type": "application/json"},
            method="PUT" if body else "GET",
        )
        try:
            with _DIRECT.open(request, timeout=10) as answer:
                return answer.read().decode()
        except urllib.error.HTTPError:
            raise
        except (OSError, HTTPException):
            return None

    def setpoints(self, name):
        if (text := self.ask(name, "/v1/setpoints")) is None:
            return None
        found = json.loads(text)
        times = {key: datetime.fromisoformat(found[key]) for key in ("valid_from", "valid_until")}
        return found | times

    def alerts(self, name):
        return set(re.findall(r'tieline_alert{alert="(\w+)"} 1', self.ask(name, "/metrics") or ""))

    def wait_until_all(self, status, names=None, other_than=None):
        """The set-points of these members, once they follow one plan with this status."""

        def look():
            found = {name: self.setpoints(name) or {} for name in names or self.members}
            states = {(each.get("status"), each.get("run")) for each in found.values()}
            shown, run = states.pop()
            return not states and shown == status and run != other_than and found

        return until(look, f"{names or 'all'} to be {status}", pause=0.2)

    def wait_for_alert(self, name, alert):
        until(lambda: alert in self.alerts(name), f"the alert {alert} at {name}", pause=0.2)

    def fill_disk(self, name, *, is_full=True):
        """No file of the party's can grow, its log included."""
        most = 0 if is_full else resource.RLIM_INFINITY
        limits = most, resource.RLIM_INFINITY
        resource.prlimit(self.parties[name].popen.pid, resource.RLIMIT_FSIZE, limits)
