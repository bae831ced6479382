"""The bundles' daily units. No test talks to a running systemd."""

import os
import re
import shlex
import shutil
import subprocess
from contextlib import ExitStack
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

from tests.support.chain import edit, write_chain
from tests.support.commands import BIN
from tests.support.outcome import assert_sound
from tests.support.parties import HANG_SECONDS, free_port
from tieline.deploy.write import write_deployment
from tieline_protocol.exits import ExitCode
from tieline_protocol.storage.files import read_json
from tieline_protocol.transport.address import Address
from tieline_protocol.transport.keys import make_pair

ODD = "O'Neil $x"
PARTIES = ("coordinator", "A", ODD)
ZONE = "Pacific/Kiritimati"
needs_systemd = pytest.mark.skipif(not shutil.which("systemd-analyze"), reason="needs systemd")


@pytest.fixture(scope="module")
def bundles(tmp_path_factory):
    folder = tmp_path_factory.mktemp("daily")
    study = write_chain(folder / "study", PARTIES[1:])
    horizon = {"start": "2026-06-01", "length": "1 day", "step": "6 h", "commitment_period": "6 h"}
    horizon["timezone"] = ZONE
    islanding = {"probability": 0.4, "duration": "6 h"}
    edit(study / "cluster.yaml", lambda keys: keys.update(horizon=horizon, islanding=islanding))
    write_deployment(study, folder / "out", Address("127.0.0.1", free_port()))
    for party in PARTIES:
        make_pair(folder / "keys", party)
    for party in PARTIES:
        shutil.copytree(
            folder / "keys", folder / "out/bundles" / party / "keys", dirs_exist_ok=True
        )
        (folder / "out/bundles" / party / "venv").symlink_to(BIN.parent)
    return folder / "out/bundles"


def settings(path, key=r"\w+"):
    return re.findall(rf"^({key})=(.*)", path.read_text(), re.MULTILINE)


def schedule(bundles, parties, day):
    """Run what each party's unit for that day runs, and return the exit codes."""
    with ExitStack() as stack:
        started = []
        for party in parties:
            home = bundles / party
            ((_, line),) = settings(next(home.glob("daily/*@.service")), "ExecStart")
            command = shlex.split(line.replace("/opt/tieline", ".").replace("%i", day))
            env = os.environ | dict(settings(home / ".env"))
            if party == "coordinator":
                command += ["--passes=0", f"--bind=tcp://127.0.0.1:{env['TIELINE_PORT']}"]
            started.append(subprocess.Popen(command, cwd=home, env=env))
            stack.callback(started[-1].kill)
        return [each.wait(HANG_SECONDS) for each in started]


@pytest.mark.slow
def test_each_day_starts_where_the_last_one_ends(bundles, tmp_path):
    days = ("2026-07-31", "2026-08-01")
    for day in days:
        assert schedule(bundles, PARTIES, day) == [0, 0, 0]
    first, second = (read_json(bundles / "A/results" / day / "A/summary.json") for day in days)
    assert second["start_state"] == first["end_state"]
    for party in PARTIES:
        shutil.copytree(bundles / party / "results" / days[1], tmp_path, dirs_exist_ok=True)
    assert_sound(bundles.parent / "study", tmp_path)
    assert schedule(bundles, ["A"], days[0]) == [ExitCode.OK]  # as after a reboot
    for day in ("2026-08-03", "tomorrow", "2026-02-30"):
        assert schedule(bundles, ["A"], day) == [ExitCode.BAD_INPUT]


@pytest.mark.parametrize("pattern", ["*.service", "daily/*@.service"])
def test_only_an_ending_that_another_start_can_change_restarts(bundles, pattern):
    unit = dict(settings(next((bundles / "A").glob(pattern))))
    final = {ExitCode.OK, *map(int, unit["RestartPreventExitStatus"].split())}
    assert set(ExitCode) - final == {ExitCode.FAILED, ExitCode.UNCONFIRMED}
    assert (unit["Restart"], unit["WantedBy"]) == ("on-failure", "multi-user.target")


@needs_systemd
def test_systemd_accepts_the_units(bundles):
    units = sorted((bundles / "A").glob("daily/tieline-*"))
    check = subprocess.run(["systemd-analyze", "verify", *units], capture_output=True, text=True)
    assert len(units) == 3
    assert "tieline-" not in check.stderr


@needs_systemd
def test_the_timer_enables_tomorrow_in_the_clusters_zone_and_no_other_day(bundles, tmp_path):
    units = shutil.copytree(bundles / "A/daily", tmp_path / "etc/systemd/system")
    offline = tmp_path / "systemctl"  # the real one, on a folder of the test's, starting nothing
    real = f"{shutil.which('systemctl')} --root={tmp_path}"
    offline.write_text(f'#!/bin/sh\nexec {real} $(echo "$@" | sed s/--now//)')
    offline.chmod(0o755)
    subprocess.run([offline, "enable", "tieline-agent-a@2026-01-01.service"], check=True)

    def tomorrow():
        return f"tieline-agent-a@{datetime.now(ZoneInfo(ZONE)).date() + timedelta(1)}.service"

    starter, before = units / "tieline-agent-a-daily.service", tomorrow()
    ((_, zone),) = settings(starter, "Environment")
    for _, line in settings(starter, "ExecStart"):
        command = shlex.split(f"env {zone} {line}".replace("$$", "$").replace("%%", "%"))
        subprocess.run(command, env={"PATH": f"{tmp_path}:{os.defpath}"}, check=True)
    (enabled,) = (units / "multi-user.target.wants").iterdir()
    assert enabled.name in (before, tomorrow())
