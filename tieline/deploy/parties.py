"""The parties of a deployment: what each is called, runs and may see."""

import re
import sys
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass

from tieline_protocol.transport.keys import COORDINATOR

# The image gets the versions installed here, which suit this Python.
PYTHON = f"{sys.version_info.major}.{sys.version_info.minor}"
# A service's name is also a host name, of at most 63 characters with the project's before it.
_SLUG_LETTERS = 24


@dataclass(frozen=True)
class Layout:
    """Folders as seen from the compose file, and the UID:GID that runs the parties."""

    user: str
    image: str = "./image"
    study: str = "./study"
    results: str = "./results"
    python: str = PYTHON


@dataclass(frozen=True)
class Party:
    name: str
    service: str
    """Plain letters, for the places in which a name cannot be quoted."""

    @property
    def is_agent(self) -> bool:
        return self.name != COORDINATOR

    @property
    def stem(self) -> str:
        """What the names of its systemd units begin with."""
        return f"tieline-{self.service}"

    @property
    def unit(self) -> str:
        return f"{self.stem}.service"

    def arguments(self, home: str, address: str | None) -> list[str]:
        """For `tieline`, with study/, keys/ and results/ under `home`."""
        cluster, flag = f"{home}/study/cluster.yaml", "--connect" if self.is_agent else "--bind"
        own = [f"{home}/study/{self.name}", f"--cluster={cluster}"] if self.is_agent else [cluster]
        shared = [f"--keys={home}/keys", f"--out={home}/results"]
        shared += ["--require-signatures"] * self.is_agent
        command = "agent" if self.is_agent else "coordinator"
        return [command, *own, *shared, *([f"{flag}={address}"] if address else [])]

    def mounts(self, layout: Layout) -> list[str]:
        readable = ["cluster.yaml", self.name] if self.is_agent else ["cluster.yaml"]
        return [
            *(f"{layout.study}/{each}:/study/{each}:ro" for each in readable),
            f"{layout.results}/{self.name}:/results/{self.name}",
        ]


COORDINATOR_PARTY = Party(COORDINATOR, COORDINATOR)


def agents_of(members: Sequence[str]) -> list[Party]:
    agents: dict[str, Party] = {}
    for number, name in enumerate(members, start=1):
        plain = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode().lower()
        slug = "-".join(re.findall("[a-z0-9]+", plain[:_SLUG_LETTERS]))
        service = f"agent-{slug or number}"
        while service in agents:
            service += f"-{number}"
        agents[service] = Party(name, service)
    return list(agents.values())
