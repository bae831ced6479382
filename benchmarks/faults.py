"""Seeded runs with kills, restarts and lost messages.

python -m benchmarks.faults [RUNS] [--street]

The members form a chain of lines, or with --street share a bus and mask their answers.
Each run must end by itself, with no two holding different agreements, and then verify. A member
that ended unconfirmed or dead is first started again, with the coordinator, to get its verdict.
"""

import argparse
import random
import shutil
import sys
import tempfile
import traceback
from collections import Counter
from pathlib import Path

from tests.support.chain import write_chain
from tests.support.crowd import uneven_street
from tests.support.faults import COORDINATOR, SHORT_PATIENCE, Trial
from tests.support.outcome import (
    assert_no_conflict,
    assert_no_mask_serves_twice,
    assert_sound,
    statuses,
)
from tests.support.parties import Deployment, start_together

RUNS = 32
FAULTS = (
    "agent restarts",
    "coordinator restarts",
    "all restart",
    "messages lost and repeated",
    "restarts and losses",
    "agent never returns",
    "coordinator never returns",
    "link never heals",
)
CLOSING = ("ask close", "answer close", "verdict", "ack")
LOSS, REPETITION = 0.03, 0.1
# About as many requests and answers as a run has. A shorter one is struck when it closes.
LATEST_MESSAGE, LATEST_ON_STREET = 150, 50
# One may go, and leave enough for a group.
STREET = ("A", "B", "C", "D")
FAILED = "FAILED"
EXIT_CODES = {"agreed": 0, "degraded": 0, "alone": 5, "unconfirmed": 6}


class Mischief:
    """Strikes once on one member's link: at a drawn message, or at a drawn step of the closing."""

    def __init__(self, seed, is_street=False):
        draw = self._draw = random.Random(seed)
        self.is_street, latest = is_street, LATEST_ON_STREET if is_street else LATEST_MESSAGE
        self.seed, self.fault = seed, FAULTS[seed % len(FAULTS)]
        self.members = STREET if is_street else ("A", "B", "C")[: draw.choice((2, 3))]
        self.victim = draw.choice(self.members)
        is_late = seed // len(FAULTS) % 2
        self.when = draw.choice(CLOSING) if is_late else draw.randint(1, latest)
        self._torn_bytes = draw.choice((0, 3, 20))
        self._seen = 0
        self.has_struck = False

    def __call__(self, trial, member, moment):
        moment = moment.replace("bus_close", "close")
        if member == self.victim:
            self._seen += moment.startswith(("ask", "answer"))
            if not self.has_struck and self._is_due(moment):
                self.has_struck = True
                self._strike(trial)
                return 0
            if self.has_struck and self.fault == "link never heals":
                return 0
        if self.fault in ("messages lost and repeated", "restarts and losses"):
            return self._draw.choices((0, 1, 2), (LOSS, 1 - LOSS - REPETITION, REPETITION))[0]
        return 1

    def _is_due(self, moment):
        if self.when in CLOSING:
            return moment == self.when
        return self._seen == self.when or moment == "ask close"

    def _strike(self, trial):
        restarted = {
            "agent restarts": [self.victim],
            "coordinator restarts": [COORDINATOR],
            "all restart": list(trial.parties),
            "restarts and losses": [self.victim, COORDINATOR],
        }
        trial.restart(*restarted.get(self.fault, ()), torn_bytes=self._torn_bytes)
        if self.fault.endswith("never returns"):
            trial.parties[self.victim if self.fault.startswith("agent") else COORDINATOR].kill()


def play(mischief, folder):
    """Raises AssertionError unless the run ends soundly. Returns the statuses."""
    fault, members = mischief.fault, mischief.members
    if mischief.is_street:
        study = uneven_street(folder / "study", names=members, seed=mischief.seed)
    else:
        study = write_chain(folder / "study", members, mischief.seed)
    with Deployment(study, folder, members) as deployment:
        deployment.passes = 1
        codes = Trial(deployment, mischief).run(
            [SHORT_PATIENCE] * (fault in ("agent never returns", "link never heals")),
            [SHORT_PATIENCE] * (fault in ("coordinator never returns", "link never heals")),
        )
        ended = statuses(deployment.out)
        assert mischief.has_struck, "the run ended before the fault"
        for name in members:
            is_dead = name == mischief.victim and fault == "agent never returns"
            assert is_dead or codes[name] == EXIT_CODES[ended[name]], (codes, ended)
        if "never" not in fault:
            assert set(ended.values()) == {"agreed"} and codes[COORDINATOR] == 0, (codes, ended)
        assert_no_conflict(deployment.out)
        unsure = [name for name in members if ended.get(name, "unconfirmed") == "unconfirmed"]
        if unsure:
            _ask_again(deployment, unsure)
    assert ended.items() - statuses(deployment.out).items() <= {(n, "unconfirmed") for n in unsure}
    assert_sound(study, deployment.out)
    assert_no_mask_serves_twice(deployment.out)
    return {name: ended.get(name, "no result") for name in members}


def _ask_again(deployment, unsure):
    """What operators do afterwards. It shows that the first endings were true."""
    agents = [deployment.agent(name) for name in unsure]
    start_together([*agents, deployment.coordinator(SHORT_PATIENCE)])
    assert {agent.finish() for agent in agents} <= {0, 5}


def main(runs, is_street):
    tally = Counter()
    for seed in range(runs):
        mischief = Mischief(seed, is_street)
        folder = Path(tempfile.mkdtemp(prefix="tieline-faults-"))
        try:
            ending = ", ".join(sorted(set(play(mischief, folder).values())))
            shutil.rmtree(folder)
        except AssertionError:
            ending = FAILED
            print(f"{traceback.format_exc()}The logs are in {folder}", file=sys.stderr)
        tally[mischief.fault, ending] += 1
        place = f"{mischief.fault}, at {mischief.when} of {mischief.victim}"
        print(f"{seed:3} {place:55} {ending}", flush=True)
    failures = sum(count for (_, ending), count in tally.items() if ending == FAILED)
    print(f"\n{runs - failures} of {runs} runs ended soundly.")
    for (fault, ending), count in sorted(tally.items()):
        print(f"{count:3}  {fault}: {ending}")
    return failures > 0


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("runs", nargs="?", type=int, default=RUNS)
    parser.add_argument("--street", action="store_true")
    arguments = parser.parse_args()
    sys.exit(main(arguments.runs, arguments.street))
