"""What `tieline deploy` writes. tests/docker runs it."""

import os
import re
import shlex
import shutil
import subprocess
import sys
import zipfile

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from ruamel.yaml import YAML

from tests.support import ROOT
from tests.support.chain import edit, write_chain
from tieline.deploy.parties import Layout, agents_of
from tieline.deploy.prepare import prepare
from tieline.deploy.render import cluster_compose
from tieline.deploy.write import write_deployment
from tieline_protocol.errors import InputError
from tieline_protocol.transport.address import Address
from tieline_protocol.transport.keys import Keyring

ODD = "O'Neil $HOME 100%n ${x} #1"
MEMBERS = (ODD, "no", "東村")
HUB = Address("hub.example", 6000)
read_yaml = YAML(typ="safe", pure=True).load


def tieline(*arguments, **options):
    command = [sys.executable, "-P", "-m", "tieline", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, **options)


def files_in(folder):
    return {str(path.relative_to(folder)) for path in folder.rglob("*") if path.is_file()}


def as_compose_reads(text):
    assert "$" not in text.replace("$$", "")
    return text.replace("$$", "$")


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    folder = tmp_path_factory.mktemp("deploy")
    study = write_chain(folder / "study", MEMBERS)
    (study / "no" / "no.secret").write_text("a key")
    (study / "no" / "meter").mkdir()
    rows = "".join(f"2026-06-01T0{hour}:00Z,2\n" for hour in range(4))
    (study / "no" / "meter" / "load.csv").write_text(f"time,load\n{rows}")
    series = {"file": "meter/load.csv", "column": "load", "unit": "MW"}
    edit(study / "no" / "microgrid.yaml", lambda site: site.update(load=series))
    done = tieline("deploy", study, "--out", folder / "out", "--connect", HUB)
    assert done.returncode == 0, done.stderr
    return folder / "out"


def test_the_root_compose_file_is_the_one_written_for_case_2():
    layout = Layout("1000:1000", ".", "./configs/paper-case-2", "./compose-results", "3.11")
    assert (ROOT / "docker-compose.yml").read_text() == cluster_compose(["A", "B"], layout)
    live = cluster_compose(["A", "B"], layout, live=True)
    assert (ROOT / "docker-compose.live.yml").read_text() == live


def test_the_live_forms_restart_check_health_and_keep_the_sites_apart(out):
    files = [out / "docker-compose.live.yml", *out.glob("bundles/*/docker-compose.live.yml")]
    assert len(files) > 3
    for path in files:
        services = read_yaml(path)["services"]
        parties = [each for name, each in services.items() if name not in ("setup", "keys")]
        for party in parties:
            assert "--live" in party["command"]
            assert party["restart"] == "unless-stopped"
            assert "/healthz" in party["healthcheck"]["test"][-1]
            is_trial = path.parent == out and party["command"][0] == "agent"
            assert ("--simulate" in party["command"]) == is_trial
        networks = [name for each in parties[1:] for name in each["networks"]]
        assert len(networks) == len(set(networks))
    for unit in out.glob("bundles/*/*-live.service"):
        lines = unit.read_text().splitlines()
        assert "Restart=always" in lines
        assert any(each.endswith(" --live --http=${TIELINE_HTTP}") for each in lines)


def test_each_container_mounts_its_own_and_agents_share_no_network(out):
    compose = read_yaml(out / "docker-compose.yml")
    services, seen = compose["services"], []
    for agent in agents_of(MEMBERS):
        service = services[agent.service]
        sources = [as_compose_reads(each).split(":")[0] for each in service["volumes"]]
        own = [f"./study/{agent.name}", f"./results/{agent.name}", f"keys-{agent.service}"]
        assert sources == ["./study/cluster.yaml", *own]
        assert as_compose_reads(service["command"][1]) == f"/study/{agent.name}"
        assert not re.search(r":-0:", service["user"])
        seen += service["networks"]
    assert len(set(seen)) == len(seen) == len(MEMBERS)
    assert services["coordinator"]["networks"] == seen
    assert all(compose["networks"][name]["internal"] for name in seen)
    sources = [each.split(":")[0] for each in services["coordinator"]["volumes"]]
    assert sources == ["./study/cluster.yaml", "./results/coordinator", "keys-coordinator"]


def test_a_bundle_holds_its_own_files_and_no_key(out):
    own = {
        "coordinator": set(),
        ODD: {f"{ODD}/microgrid.yaml"},
        "no": {"no/microgrid.yaml", "no/meter/load.csv"},
    }
    for party, names in own.items():
        assert files_in(out / "bundles" / party / "study") == {"cluster.yaml", *names}
    assert not list(out.rglob("*.secret"))
    assert (out / "bundles" / "no" / "study" / "no").stat().st_mode & 0o077 == 0
    assert f"TIELINE_CONNECT={HUB}\n" in (out / "bundles" / "no" / ".env").read_text()
    assert "TIELINE_PORT=6000\n" in (out / "bundles" / "coordinator" / ".env").read_text()


@pytest.mark.parametrize("form", ["", "-live"])
def test_a_unit_keeps_a_name_as_text(out, tmp_path, form):
    (unit,) = (out / "bundles" / ODD).glob(f"*-x{form}.service")
    command = re.search("^ExecStart=(.*)", unit.read_text(), re.MULTILINE)[1]
    assert shlex.split(command)[2] == "/opt/tieline/study/O'Neil $$HOME 100%%n $${x} #1"
    if shutil.which("systemd-analyze"):
        copy = tmp_path / unit.name
        copy.write_text(unit.read_text().replace("/opt/tieline/venv/bin/tieline", sys.executable))
        check = subprocess.run(["systemd-analyze", "verify", copy], capture_output=True, text=True)
        assert unit.name not in check.stderr


def test_the_wheel_holds_no_study_and_deploys_in_its_turn(out, tmp_path):
    (wheel,) = (out / "image").glob("*.whl")
    with zipfile.ZipFile(wheel) as archive:
        data = [name for name in archive.namelist() if name.endswith((".yaml", ".csv"))]
        assert [name for name in data if not name.startswith("tieline/starter/")] == []
    install = ["install", "--quiet", "--no-index", "--no-deps", "--no-compile", wheel]
    subprocess.run(
        [sys.executable, "-m", "pip", *install, "--target", tmp_path / "lib"], check=True
    )
    environment = os.environ | {"PYTHONPATH": str(tmp_path / "lib")}
    done = tieline("deploy", out / "study", cwd=tmp_path, env=environment)
    assert done.returncode == 0, done.stderr
    assert files_in(tmp_path / "deployment") == files_in(out)


@pytest.mark.parametrize("path", ["../load.csv", "{study}/A/load.csv"])
def test_a_series_that_a_container_could_not_reach_is_refused(tmp_path, path):
    study = write_chain(tmp_path / "study")
    path = path.format(study=study)
    rows = "".join(f"2026-06-01T0{hour}:00Z,2\n" for hour in range(4))
    (study / "A" / path).write_text(f"time,load\n{rows}")
    series = {"file": path, "column": "load", "unit": "MW"}
    edit(study / "A" / "microgrid.yaml", lambda site: site.update(load=series))
    with pytest.raises(InputError, match=r"load\.csv"):
        write_deployment(study, tmp_path / "out", HUB)
    assert list(tmp_path.iterdir()) == [study]


def test_an_earlier_deployment_is_never_replaced(out):
    with pytest.raises(InputError, match="exists already"):
        write_deployment(out / "study", out, HUB)


def test_a_large_study_brings_its_own_subnets():
    compose = read_yaml(cluster_compose([f"M{n}" for n in range(100)], Layout("1:1")))
    subnets = {each["ipam"]["config"][0]["subnet"] for each in compose["networks"].values()}
    assert len(subnets) == 100


_NAMES = st.text(st.characters(min_codepoint=32, codec="utf-8"), min_size=1, max_size=30)


@settings(derandomize=True, max_examples=40, deadline=None)
@given(st.lists(_NAMES.filter(lambda name: name != "coordinator"), min_size=1, max_size=3))
def test_any_names_come_back_from_the_compose_file(names):
    services = read_yaml(cluster_compose(names, Layout("1:1")))["services"]
    assert list(map(as_compose_reads, services["setup"]["command"][3:])) == names
    assert len(services) == len(names) + 2
    assert all(re.fullmatch("[a-z0-9-]{1,50}", name) for name in services)


def test_setup_gives_each_party_one_secret_and_keeps_it(tmp_path):
    keys, user = tmp_path / "keys", f"{os.geteuid()}:{os.getegid()}"
    prepare(user, keys, tmp_path / "results", ["A", "B"])
    first = Keyring.load(keys / "A", "A", ["coordinator"])
    prepare(user, keys, tmp_path / "results", ["A", "B"])
    assert Keyring.load(keys / "coordinator", "coordinator", ["A", "B"]).peers["A"] == first.public
    assert files_in(keys / "A") == {"A.secret", "A.public", "B.public", "coordinator.public"}
    with pytest.raises(InputError, match="TIELINE_USER"):
        prepare("alice", keys, tmp_path / "results", ["A"])
