"""Choose among the outages that start at one time."""

import shlex
from collections.abc import Sequence

from tieline.report.amounts import listed
from tieline.results.party import Owner, Scenario
from tieline_protocol.documents.units import DURATION, show_hours
from tieline_protocol.errors import BadValueError, InputError, Problem

EVERYONE = "all"


def choose(owner: Owner, step: int, duration: str | None, affects: Sequence[str]) -> Scenario:
    """Without `affects`, one that hits the owner; and of several, the one that hits everyone."""
    found = [each for each in owner.outages if each.outage.start == step]
    if affects:
        found = _hitting(found, affects)
    if duration is not None:
        found = _lasting(owner, found, duration)
    if not affects:
        found = [each for each in found if owner.is_hit(each)] or found
    if len(set(map(owner.hours_of, found))) > 1:
        cause = "outages of several durations start then."
        raise InputError(Problem("--at", cause, _durations(owner, found)))
    found = [each for each in found if not each.affected] or found
    if len({each.affected for each in found}) > 1:
        raise InputError(Problem("--at", "outages at several members start then.", _groups(found)))
    return found[0]


def flags_for(affected: Sequence[str]) -> str:
    return " ".join(f"--affects {shlex.quote(name)}" for name in affected or [EVERYONE])


def _hitting(found: list[Scenario], names: Sequence[str]) -> list[Scenario]:
    """The outages of just these members, or else those of a larger group that they are in."""
    asked = set(names)
    for chosen in (
        [each for each in found if set(each.affected) == asked],
        [each for each in found if not each.affected and asked == {EVERYONE}],
        [each for each in found if set(each.affected) > asked],
    ):
        if chosen:
            return chosen
    cause = f"no outage of just {listed(names)} was planned for at that time."
    raise InputError(Problem("--affects", cause, _groups(found)))


def _lasting(owner: Owner, found: list[Scenario], duration: str) -> list[Scenario]:
    try:
        asked = DURATION.parse(duration)
    except BadValueError as error:
        cause = error.cause
    else:
        if chosen := [each for each in found if abs(owner.hours_of(each) - asked) < 1e-6]:
            return chosen
        cause = f"no outage of {duration} was planned for."
    raise InputError(Problem("--duration", cause, _durations(owner, found)))


def _durations(owner: Owner, found: list[Scenario]) -> str:
    hours = dict.fromkeys(map(owner.hours_of, found))
    return f"Choose one with --duration: {', '.join(map(show_hours, hours))}."


def _groups(found: list[Scenario]) -> str:
    flags = list(dict.fromkeys(flags_for(each.affected) for each in found))
    return f"Choose one with {listed(flags, most=12, joint='or')}."
