"""The text of compose files and units. Each format has its own way to keep a name as text."""

import shlex
from collections.abc import Sequence
from ipaddress import IPv4Network
from itertools import islice

from jinja2 import Environment, PackageLoader, StrictUndefined

from tieline.deploy.parties import COORDINATOR_PARTY, Layout, Party, agents_of
from tieline_protocol.transport.address import Address

# Where a unit expects its bundle.
HOME = "/opt/tieline"
# Docker's own address pools hold about 30 networks, so a larger study brings small subnets.
MOST_POOLED_NETWORKS = 16
SUBNET_POOL, SUBNET_PREFIX = IPv4Network("10.213.0.0/16"), 29


def cluster_compose(members: Sequence[str], layout: Layout) -> str:
    subnets = []
    if len(members) > MOST_POOLED_NETWORKS:
        subnets = list(islice(SUBNET_POOL.subnets(new_prefix=SUBNET_PREFIX), len(members)))
    parties = {"coordinator": COORDINATOR_PARTY, "agents": agents_of(members)}
    return render("cluster.yml", layout=layout, subnets=subnets, **parties)


def party_files(
    party: Party, layout: Layout, connect: Address, zone: str, counterparts: Sequence[str]
) -> dict[str, str]:
    templates = {
        "docker-compose.yml": "party.yml",
        party.unit: "party.service",
        ".env": "party.env",
        "README.md": "party.md",
        "daily/schedule.sh": "schedule.sh",
        f"daily/{party.stem}@.service": "day.service",
        f"daily/{party.stem}-daily.service": "daily.service",
        f"daily/{party.stem}-daily.timer": "daily.timer",
    }
    values = {"party": party, "layout": layout, "connect": connect, "zone": zone, "home": HOME}
    return {
        name: render(template, counterparts=counterparts, **values)
        for name, template in templates.items()
    }


def render(template: str, **values: object) -> str:
    return _TEMPLATES.get_template(f"{template}.j2").render(values)


def _quoted(text: str) -> str:
    """Double quotes, with escapes that YAML and systemd share."""
    letters = (
        letter if letter.isprintable() and letter not in '"\\' else f"\\U{ord(letter):08x}"
        for letter in text
    )
    return f'"{"".join(letters)}"'


_TEMPLATES = Environment(
    loader=PackageLoader("tieline.deploy"),
    undefined=StrictUndefined,
    trim_blocks=True,
    keep_trailing_newline=True,
)
_TEMPLATES.filters |= {
    "compose": lambda text: _quoted(text.replace("$", "$$")),
    "systemd": lambda text: _quoted(text.replace("$", "$$").replace("%", "%%")),
    "shell": shlex.quote,
}
