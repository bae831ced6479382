"""One run of the paper's two microgrids, in the paper's own measures."""

from functools import cached_property
from pathlib import Path

from tieline.report.playbook import Playbook, playbooks
from tieline.results.party import Owner


class Outcome:
    """Every step has one outage, which lasts for that step."""

    def __init__(self, folder: Path) -> None:
        self.owners = {name: Owner(folder / name) for name in "AB"}

    def figure(self, key: str, names: str = "AB") -> float:
        return sum(float(self.owners[name].summary[key] or 0) for name in names)

    def utility_import(self, name: str) -> list[float]:
        return [step["utility", "utility", "import"] for step in self.owners[name].plan]

    def shed(self, name: str) -> list[float]:
        """MW in each step, if the utility fails then."""
        return [book.mean(("load", "load", "unserved")) for book in self._books[name]]

    @property
    def flow(self) -> list[float]:
        """MW from A to B in each step, if the utility fails then."""
        return [book.mean(("neighbour", "A", "import")) for book in self._books["B"]]

    def states(self, name: str) -> dict[str, list[int]]:
        """By hour: 1 for a unit that is on or a store that discharges, and -1 for charging."""
        states: dict[str, list[int]] = {}
        for (kind, device, state), flags in self.owners[name].commitments().items():
            if kind in ("generator", "storage"):
                sign = -1 if state == "charging" else 1
                earlier = states.get(device, [0] * len(flags))
                states[device] = [old + sign * on for old, on in zip(earlier, flags, strict=True)]
        return states

    @cached_property
    def _books(self) -> dict[str, list[Playbook]]:
        return {name: playbooks(owner) for name, owner in self.owners.items()}
