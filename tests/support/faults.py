"""Run a study with real parties while things go wrong, and say how each party ended."""

import threading
from contextlib import ExitStack, closing
from functools import partial

from tests.support.parties import start_together, until
from tests.support.tap import Tap

COORDINATOR = "coordinator"
# Long enough for a heartbeat or two to be lost on a busy machine.
SHORT_PATIENCE = "--patience=8"


class Trial:
    """`meddle(trial, member, moment)` sees every message, as with `Tap`, and does the harm."""

    def __init__(self, deployment, meddle):
        self.deployment, self._meddle = deployment, meddle
        self.parties, self.restarts = {}, 0
        self._lock = threading.Lock()

    def run(self, coordinator_flags=(), agent_flags=()):
        """Exit codes by party."""
        deployment, parties = self.deployment, self.parties
        with ExitStack() as stack:
            taps = {name: stack.enter_context(self._tap(name)) for name in deployment.members}
            with self._lock:
                parties[COORDINATOR] = deployment.coordinator(*coordinator_flags)
                for name, tap in taps.items():
                    parties[name] = deployment.agent(name, "--connect", tap.address, *agent_flags)
                start_together(parties.values())
            while not self._has_ended():  # a restart is progress, and no hang
                until(partial(self._has_moved_on, self.restarts), "the parties to end", pause=0.05)
        return {name: party.finish() for name, party in parties.items()}

    def restart(self, *names, torn_bytes=0):
        for name in names:
            self.parties[name].kill()
        for name in names:
            if torn_bytes:
                self._tear(name, torn_bytes)
            self.parties[name].start()
            self.restarts += 1

    def _tear(self, name, count):
        """Leave the start of one more record, as a crash in the middle of a write does."""
        journal = self.deployment.out / name / "journal.bin"
        if journal.exists():
            with journal.open("ab") as file:
                file.write(journal.read_bytes()[:count])

    def _tap(self, member):
        def meddle(moment):
            with self._lock:
                return self._meddle(self, member, moment)

        return closing(Tap(self.deployment, member, meddle))

    def _has_moved_on(self, restarts):
        return self.restarts > restarts or self._has_ended()

    def _has_ended(self):
        with self._lock:
            return not any(party.is_running for party in self.parties.values())
