"""What `tieline deploy` writes, under names that a shell or compose might take for code."""

import secrets
import shutil

import pytest

from tests.docker.compose import run
from tests.support.chain import write_chain
from tests.support.outcome import assert_sound, statuses
from tests.support.parties import free_port, until
from tieline.deploy.parties import COORDINATOR_PARTY, agents_of
from tieline.deploy.write import write_deployment
from tieline_protocol.transport.address import Address

MEMBERS = ("O'Neil $HOME 100%", "東村 ${x}")
PARTIES = (COORDINATOR_PARTY, *agents_of(MEMBERS))


@pytest.fixture
def deployed(deployed_image, tmp_path):
    study = write_chain(tmp_path / "study", MEMBERS)
    write_deployment(study, tmp_path / "deployed", Address("coordinator", 5555))
    return tmp_path / "deployed"


@pytest.fixture
def between_hosts(base):
    name = f"tieline-test-{secrets.token_hex(4)}"
    run("docker", "network", "create", name)
    yield name
    run("docker", "network", "rm", name)


def test_the_whole_study_runs_on_one_host(project, deployed):
    compose = project(deployed)
    compose("up")
    assert compose.exit_codes(*(party.service for party in PARTIES)) == [0, 0, 0], compose("logs")
    assert statuses(deployed / "results") == dict.fromkeys(MEMBERS, "agreed")
    assert_sound(deployed / "study", deployed / "results")


@pytest.fixture
def hosts(between_hosts, project, deployed):
    """Each party's bundle, after an exchange of public keys."""
    hosts = {}
    for party in PARTIES:
        ports = {key: f"127.0.0.1:{free_port()}" for key in ("TIELINE_PORT", "TIELINE_HTTP")}
        hosts[party] = project(deployed / "bundles" / party.name, **ports)
    for host in hosts.values():
        host.override(networks={"default": {"external": True, "name": between_hosts}})
        host("run", "--rm", "-T", "keys")
    hub = hosts[COORDINATOR_PARTY].folder / "keys"
    for party in PARTIES[1:]:
        public = hosts[party].folder / "keys" / f"{party.name}.public"
        for other in set(PARTIES) - {party}:
            shutil.copy(public, hosts[other].folder / "keys")
        shutil.copy(hub / "coordinator.public", hosts[party].folder / "keys")
    return hosts


def test_bundles_run_live(hosts):
    for host in hosts.values():
        host("-f", "docker-compose.live.yml", "-f", "docker-compose.override.yml", "up", "--detach")
    for party in PARTIES[1:]:
        hosts[party].wait_for(party.service, "(agreed)")
    until(lambda: all(host.is_healthy(p.service) for p, host in hosts.items()), "health", pause=1)


def test_bundles_run_apart(hosts, deployed):
    for party in reversed(PARTIES):
        hosts[party]("up", "--detach")
    for party, host in hosts.items():
        assert host.exit_codes(party.service) == [0], host("logs")
        shutil.copytree(host.folder / "results", deployed / "gathered", dirs_exist_ok=True)
    assert statuses(deployed / "gathered") == dict.fromkeys(MEMBERS, "agreed")
    assert_sound(deployed / "study", deployed / "gathered")
