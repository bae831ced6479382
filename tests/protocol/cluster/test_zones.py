"""Hours come from the packaged rules, and parties whose hours differ never agree."""

import copy
import os
import pickle
from importlib.resources import files

import pytest

from tests.support.chain import HOURS, edit
from tests.support.commands import summary_of
from tieline.results.clock import Clock
from tieline_agent.series.file_keys import zone_named
from tieline_protocol.cluster.zones import RULES_VERSION, packaged_zone
from tieline_protocol.errors import BadValueError
from tieline_protocol.exits import ExitCode

BERLIN = "Europe/Berlin"


def write_berlin(folder, rules_of):
    (folder / "Europe").mkdir(parents=True)
    (folder / BERLIN).write_bytes(files("tzdata").joinpath(f"zoneinfo/{rules_of}").read_bytes())
    return folder


def with_tzdata(folder, version, rules_of):
    """An environment with another release of the package."""
    write_berlin(folder / "tzdata" / "zoneinfo", rules_of)
    (folder / "tzdata" / "__init__.py").write_text(f"IANA_VERSION = {version!r}")
    (folder / "tzdata" / "zones").write_text(BERLIN)
    return os.environ | {"PYTHONPATH": str(folder)}


def test_only_parties_with_the_same_hours_agree(pair):
    edit(pair.cluster_file, lambda cluster: cluster["horizon"].update(timezone=BERLIN))
    coordinator = pair.coordinator()
    pair.env = shifted = with_tzdata(pair.folder / "shifted", "2001a", "Europe/London")
    refused = pair.agent("A")
    assert refused.finish() == ExitCode.REFUSED
    assert "other hours" in refused.error
    assert f"tzdata {RULES_VERSION}, and this party's are 2001a" in refused.error
    assert coordinator.wait_for("refused")["code"] == "other_timeline"

    # Neither the host's own rules nor a release that changes only other zones matters.
    host = write_berlin(pair.folder / "host", "Europe/London")
    pair.env = os.environ | {"PYTHONTZPATH": str(host)}
    first = pair.agent("A")
    pair.env = with_tzdata(pair.folder / "alike", "2001b", BERLIN)
    assert [each.finish() for each in (pair.agent("B"), first, coordinator)] == [0, 0, 0]
    starts = {summary_of(pair.out / name)["horizon"]["start"] for name in ("A", "B", "coordinator")}
    assert starts == {"2026-06-01T00:00:00+02:00"}

    pair.env = shifted
    for restarted in (pair.agent("A"), pair.coordinator()):
        assert restarted.finish() == ExitCode.BAD_INPUT
        assert "tzdata 2001a gives other hours" in restarted.error


def test_series_take_the_packaged_rules_which_survive_copying():
    zone = zone_named(BERLIN)
    assert zone is packaged_zone(BERLIN) is copy.deepcopy(zone) is pickle.loads(pickle.dumps(zone))


@pytest.mark.parametrize("name", ["localtime", "Europe", "../zones", "", "europe/berlin"])
def test_a_name_that_only_some_hosts_know_is_no_zone(name):
    with pytest.raises(BadValueError, match="not a time zone"):
        zone_named(name)


@pytest.mark.parametrize(
    ("end", "name"),
    [("2026-06-01T04:00:00+05:00", "00:00"), ("2026-06-01T03:00:00+04:00", "00:00 (UTC+05:00)")],
)
def test_results_made_under_other_rules_keep_their_hours(end, name):
    start = "2026-06-01T00:00:00+05:00"
    saved = {"start": start, "end": end, "look_ahead_end": end}
    clock = Clock(saved | {"timezone": BERLIN, "step_hours": 1.0})
    assert (clock.step_of[start], clock.step_of[end], clock.name(0)) == (0, HOURS, name)
