"""Time zones from the packaged `tzdata`. `ZoneInfo(name)` would prefer the host's own rules."""

from collections.abc import Callable
from functools import cache
from importlib.resources import files
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import tzdata  # type: ignore[import-untyped]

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


@cache
def _names() -> frozenset[str]:
    return frozenset(files("tzdata").joinpath("zones").read_text("ascii").split())
