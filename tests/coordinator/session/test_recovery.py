"""Real parties throughout, started in any order, killed and cut off."""

import shutil
from contextlib import closing

import pytest

from benchmarks.faults import CLOSING, Mischief, play
from tests.support.commands import summary_of
from tests.support.faults import COORDINATOR, SHORT_PATIENCE, Trial
from tests.support.outcome import assert_sound, statuses
from tests.support.relay import Relay
from tieline_protocol.exits import ExitCode


def assert_agreed(deployment, codes):
    assert set(codes) == {ExitCode.OK}
    assert statuses(deployment.out) == dict.fromkeys(deployment.members, "agreed")
    assert all(summary_of(deployment.out / name)["signed"] for name in deployment.members)
    assert_sound(deployment.study, deployment.out)


def test_agents_may_start_before_and_after_the_coordinator(pair):
    early = pair.agent("B")
    early.wait_for("connecting")
    coordinator = pair.coordinator()
    coordinator.wait_for("joined")
    assert_agreed(pair, [each.finish() for each in (pair.agent("A"), early, coordinator)])


@pytest.mark.slow
@pytest.mark.parametrize("victim", ["B", COORDINATOR])
def test_a_party_is_killed_in_every_phase_and_every_step_of_the_closing(pair, victim):
    struck, pair.passes = set(), 1

    def meddle(trial, member, moment):
        if member != "B" or moment in ("hello", "wait", "bye"):
            return 1
        rounds = trial.parties[COORDINATOR].events("round")
        phase = rounds[-1]["phase"].split()[0] if rounds else "start"
        if (stage := moment if moment in CLOSING else phase) in struck:
            return 1
        struck.add(stage)
        trial.restart(victim, torn_bytes=len(struck) % 3 * 7)
        return 0

    assert_agreed(pair, Trial(pair, meddle).run().values())
    assert struck >= {"start", *CLOSING}
    assert len(struck - {"start", *CLOSING}) >= 3, "too few phases"


@pytest.mark.parametrize("victim", ["B", COORDINATOR])
def test_records_lost_in_a_power_cut_cost_one_new_attempt(pair, victim):
    def meddle(trial, member, moment):
        coordinator = trial.parties[COORDINATOR]
        if trial.restarts or len(coordinator.events("round")) < 10:
            return 1
        trial.parties[victim].kill()
        journal = pair.out / victim / "journal.bin"
        journal.write_bytes(journal.read_bytes()[: journal.stat().st_size // 2])
        trial.restart(victim)
        return 0

    trial = Trial(pair, meddle)
    assert_agreed(pair, trial.run().values())
    assert len(trial.parties[COORDINATOR].events("new_attempt")) == 1


@pytest.mark.slow
def test_the_others_finish_without_a_member_that_stays_away(trio):
    def meddle(trial, member, moment):
        if member == "C" and moment == "answer close":
            trial.parties["C"].kill()
            return 0
        return 1

    trial = Trial(trio, meddle)
    codes = trial.run([SHORT_PATIENCE])
    assert [codes[name] for name in (COORDINATOR, "A", "B")] == [ExitCode.OK] * 3
    assert statuses(trio.out) == {"A": "degraded", "B": "degraded"}
    assert "without C" in trial.parties[COORDINATOR].wait_for("finished")["message"]
    assert_sound(trio.study, trio.out)

    # C promised before it died, and learns from the coordinator that the promise lapsed.
    returned = trio.agent("C")
    returned.wait_for("connecting")
    trio.coordinator()
    assert returned.finish() == ExitCode.ALONE
    assert statuses(trio.out)["C"] == "alone"
    assert_sound(trio.study, trio.out)


@pytest.mark.slow
def test_a_member_that_moved_its_folder_away_is_told_what_stands(pair):
    coordinator, *agents = pair.coordinator(), pair.agent("A"), pair.agent("B")
    assert_agreed(pair, [each.finish() for each in (coordinator, *agents)])
    moved = (pair.out / "B").rename(pair.folder / "moved")

    unheard = pair.agent("B", "--patience=3", "--out", pair.folder / "unheard")
    assert unheard.finish() == ExitCode.ALONE
    assert "neighbours may be counting" in unheard.wait_for("unchecked")["message"]

    again = pair.agent("B")
    again.wait_for("connecting")
    coordinator.start()
    assert again.finish() == ExitCode.UNCONFIRMED
    assert "neighbours may be counting" in again.error
    assert statuses(pair.out) == {"A": "agreed"}

    shutil.rmtree(pair.out / "B")
    moved.rename(pair.out / "B")
    assert_agreed(pair, [pair.agent("B").finish(), coordinator.finish()])


@pytest.mark.slow
def test_a_link_that_goes_dead_is_dialled_again_and_shows_nothing(pair):
    with closing(Relay(pair.port)) as relay:
        coordinator, behind = pair.coordinator(), pair.agent("B", "--connect", relay.address)
        behind.wait_for("answered")
        relay.is_dead = True
        other = pair.agent("A")
        behind.wait_for("waiting")
        relay.is_dead = False
        assert_agreed(pair, [each.finish() for each in (coordinator, behind, other)])
    assert b"CURVE" in relay.seen and b"imports" not in relay.seen


@pytest.mark.slow
@pytest.mark.parametrize("seed", [12, 14])
def test_seeded_faults_end_soundly(seed, tmp_path):
    assert "no result" not in play(Mischief(seed), tmp_path).values()
