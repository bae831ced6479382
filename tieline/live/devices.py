"""Simulated devices for a live agent: they follow its set-points, and report after each step."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path

from tieline.simulation.plant import Plant
from tieline_agent.interface.board import Board
from tieline_agent.rolling.setpoints import NO_PLAN, Setpoints
from tieline_agent.rolling.site import RollingSite
from tieline_agent.site.microgrid import Microgrid
from tieline_protocol.cluster.cluster_file import Cluster
from tieline_protocol.cluster.rolling import cluster_at, step_start
from tieline_protocol.cluster.timeline import Timeline
from tieline_protocol.errors import BadValueError, InputError

POLL_SECONDS = 0.2


@contextmanager
def simulated(folder: Path, board: Board, cluster: Cluster, start: Microgrid) -> Iterator[None]:
    """The devices begin as they are in `start`. Loads and renewables are what the files record."""
    site, stop = RollingSite(folder, cluster, board.name), threading.Event()
    plant = Plant(start)

    def play(begins: datetime, told: Setpoints | None) -> None:
        timeline = Timeline.of(cluster_at(cluster, begins))
        actual = site.actual(begins, timeline.steps)
        played = plant.step(told, actual, timeline, utility_up=board.outage_since is None)
        # Whoever tries the site out decides whether the utility is up.
        board.measure(played.measurement.model_copy(update={"utility_up": None}))

    def run() -> None:
        present, told = step_start(cluster, board.now()), None
        while not stop.wait(POLL_SECONDS):
            setpoints = board.setpoints()
            if (latest := step_start(cluster, setpoints.valid_from)) > present:
                try:
                    play(present, told)
                    board.clear("simulation")
                except (InputError, BadValueError) as error:
                    board.alert("simulation", f"The simulated devices have missed a step: {error}")
            present, told = latest, None if setpoints.status == NO_PLAN else setpoints

    thread = threading.Thread(target=run, name="devices", daemon=True)
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join()
