"""The text of compose files and units. Each format has its own way to keep a name as text."""

import shlex
from collections.abc import Sequence
from dataclasses import replace
from ipaddress import IPv4Network
from itertools import islice

from jinja2 import Environment, PackageLoader, StrictUndefined

from tieline.deploy.parties import COORDINATOR_PARTY, Layout, Party, agents_of
from tieline_protocol.transport.address import Address

# Where a unit expects its bundle.
HOME = "/opt/tieline"
LIVE_COMPOSE = "docker-compose.live.yml"
# Docker's own address pools hold about 30 networks, so a larger study brings small subnets.
MOST_POOLED_NETWORKS = 16
SUBNET_POOL, SUBNET_PREFIX = IPv4Network("10.213.0.0/16"), 29


def cluster_compose(members: Sequence[str], layout: Layout, *, live: bool = False) -> str:
    subnets, networks = [], len(members) * (2 if live else 1)
    if networks > MOST_POOLED_NETWORKS:
        subnets = list(islice(SUBNET_POOL.subnets(new_prefix=SUBNET_PREFIX), networks))
    if live:
        layout = replace(layout, results=f"{layout.results}-live")
    parties = {"coordinator": COORDINATOR_PARTY, "agents": agents_of(members)}
    return render("cluster.yml", layout=layout, subnets=subnets, live=live, **parties)


def party_files(
    party: Party, layout: Layout, connect: Address, zone: str, counterparts: Sequence[str]
) -> dict[str, str]:
    templates = {
        "docker-compose.yml": "party.yml",
        LIVE_COMPOSE: "party.yml",
        party.unit: "party.service",
        f"{party.stem}-live.service": "live.service",
        ".env": "party.env",
        "README.md": "party.md",
        "daily/schedule.sh": "schedule.sh",
        f"daily/{party.stem}@.service": "day.service",
        f"daily/{party.stem}-daily.service": "daily.service",
        f"daily/{party.stem}-daily.timer": "daily.timer",
    }
    values = {"party": party, "layout": layout, "connect": connect, "zone": zone, "home": HOME}
    return {
        name: render(template, counterparts=counterparts, live=name == LIVE_COMPOSE, **values)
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
