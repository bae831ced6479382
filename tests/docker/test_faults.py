"""Faults in the middle of Case 2, with each party on its own address."""

import pytest
from ruamel.yaml import YAML

from tests.docker.compose import run
from tests.support.outcome import assert_sound, statuses
from tests.support.parties import until
from tieline.deploy.write import write_deployment
from tieline_protocol.transport.address import Address

PARTIES = ("coordinator", "agent-a", "agent-b")
_KNOCK = """
import socket, sys
try:
    socket.create_connection((sys.argv[1], 5555), 3)
except ConnectionRefusedError:
    pass
except OSError:
    sys.exit(print("unreachable"))
print("reached")
"""


@pytest.fixture
def compose(deployed_image, project, tmp_path):
    write_deployment("paper-case-2", tmp_path / "deployed", Address("coordinator", 5555))
    return project(tmp_path / "deployed")


def interrupt_b(compose, fault):
    """Start all, and do this to B's container once the bargaining is under way."""
    compose("up", "--detach")
    container, journal = compose.container("agent-b"), results(compose) / "coordinator/journal.bin"
    until(lambda: journal.exists() and journal.stat().st_size > 2000, "the first rounds")
    run("docker", *fault, container)
    assert not statuses(results(compose))


def results(compose):
    return compose.folder / "results"


def link_of_b(compose):
    return f"{compose.name}_link-agent-b"


def assert_agreed(compose):
    assert compose.exit_codes(*PARTIES) == [0, 0, 0], compose("logs")
    assert statuses(results(compose)) == {"A": "agreed", "B": "agreed"}
    assert_sound(compose.folder / "study", results(compose))


def test_killed_parties_resume(compose):
    interrupt_b(compose, ["kill"])
    run("docker", "kill", compose.container("coordinator"))
    compose("up", "--detach")
    assert_agreed(compose)
    assert "Resuming after round" in compose.log("coordinator")


def test_a_partition_heals_and_agents_never_reach_each_other(compose):
    interrupt_b(compose, ["network", "disconnect", link_of_b(compose)])
    compose.wait_for("agent-b", "Nothing from the coordinator")
    compose.wait_for("coordinator", "more for B")
    run("docker", "kill", "--signal=STOP", compose.container("agent-a"))  # holds the run open
    run("docker", "network", "connect", link_of_b(compose), compose.container("agent-b"))
    (own,) = compose.inspect("agent-a")["NetworkSettings"]["Networks"].values()
    knock = ["docker", "exec", compose.container("agent-b"), "python3", "-c", _KNOCK]
    assert run(*knock, "coordinator").strip() == "reached"
    assert run(*knock, own["IPAddress"]).strip() == "unreachable"
    run("docker", "kill", "--signal=CONT", compose.container("agent-a"))
    assert_agreed(compose)


def test_a_member_that_never_returns_is_left_out_and_goes_alone(compose):
    services = YAML(typ="safe").load(compose.folder / "docker-compose.yml")["services"]
    impatient = {
        name: {"command": [*services[name]["command"], "--patience=15"]}
        for name in ("coordinator", "agent-b")
    }
    compose.override(services=impatient)
    interrupt_b(compose, ["network", "disconnect", link_of_b(compose)])
    assert compose.exit_codes(*PARTIES) == [0, 0, 5], compose("logs")
    assert statuses(results(compose)) == {"A": "degraded", "B": "alone"}
    assert_sound(compose.folder / "study", results(compose))
