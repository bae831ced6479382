"""The members' public keys, read again whenever one of their files changes."""

from collections.abc import Sequence
from pathlib import Path

from tieline_protocol import events
from tieline_protocol.errors import InputError, Problem
from tieline_protocol.transport.keys import key_path, read_key, read_signing_key, stamps_of
from tieline_protocol.transport.signing import Roster


class MemberKeys(Roster):
    """A member whose file is missing or damaged is shut out, and no one else is."""

    def __init__(self, folder: Path, members: Sequence[str]) -> None:
        super().__init__({})
        self._folder, self._members = folder, members
        self._stamps: object = None
        self.peers: dict[str, bytes] = {}
        self.faults: list[Problem] = []

    def refresh(self) -> list[str]:
        """The members whose keys are no longer what they were."""
        paths = {name: key_path(self._folder, name, "public") for name in self._members}
        if (stamps := stamps_of(paths.values())) == self._stamps:
            return []
        before, self._stamps, self.faults = self.peers, stamps, []
        owners: dict[bytes, str] = {}
        signing: dict[str, bytes] = {}
        for name, path in paths.items():
            try:
                key, signs_with = read_key(path, name, "public"), read_signing_key(path, name)
            except InputError as error:
                self.faults += error.problems
                continue
            holder = next((each for each, old in before.items() if old == key), name)
            if (owner := owners.get(key, holder)) != name:
                fix = "Each party makes its own pair with `tieline keys`."
                self.faults.append(Problem(str(path), f"this is also the key of {owner}.", fix))
                continue
            owners[key] = name
            signing |= {name: signs_with} if signs_with else {}
        self.peers, self.keys = {name: key for key, name in owners.items()}, signing
        changed = [name for name in paths if self.peers.get(name) != before.get(name)]
        for name in changed if before else ():
            what = "Took up the new key" if name in self.peers else "Withdrew the key"
            events.note("key_changed", f"{what} of {name}.", member=name)
        return changed
