"""Time zones from the packaged `tzdata`. `ZoneInfo(name)` would prefer the host's own rules."""

from collections.abc import Callable
from functools import cache
from importlib.resources import files
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import tzdata  # type: ignore[import-untyped]

from tieline_protocol.documents.spelling import tidy

RULES_VERSION: str = tzdata.IANA_VERSION


class _PackagedZone(ZoneInfo):
    def __reduce__(self) -> tuple[Callable[[str], ZoneInfo], tuple[str]]:
        """A zone that was read from a file cannot otherwise be copied or pickled."""
        return packaged_zone, (self.key,)


@cache
def packaged_zone(name: str) -> ZoneInfo:
    """Raises ZoneInfoNotFoundError for anything but an IANA name."""
    plain = name.removeprefix("posix/")  # some hosts file the same zones there too
    if plain not in _names():
        raise ZoneInfoNotFoundError(name)
    with files("tzdata").joinpath(f"zoneinfo/{plain}").open("rb") as file:
        return _PackagedZone.from_file(file, key=name)


def usual_zone_name(name: str) -> str:
    """`America/New_York` for `america/new york`. What is no zone's name stays as it is."""
    if name in _names():
        return name
    typed = tidy(name).replace(" / ", "/").replace(" ", "_").casefold()
    return next((each for each in _names() if each.casefold() == typed), name)


def zones_of_city(city: str) -> list[str]:
    typed = "/" + tidy(city).rpartition("/")[2].replace(" ", "_").casefold()
    return sorted(each for each in _names() if each.casefold().endswith(typed))


@cache
def _names() -> frozenset[str]:
    return frozenset(files("tzdata").joinpath("zones").read_text("ascii").split())
