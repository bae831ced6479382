"""The values of a study's files as they were understood, for machines and in words."""

import math
from collections.abc import Callable, Iterator
from datetime import datetime
from typing import Any, NamedTuple

import numpy as np

from tieline_agent.devices.faults import show_energy, show_power
from tieline_agent.series.time_of_use import WEEKDAYS
from tieline_protocol.cluster.clock import show_clock
from tieline_protocol.cluster.dates import MONTHS
from tieline_protocol.documents.forms import Forms, keys_of
from tieline_protocol.documents.sections import Section
from tieline_protocol.documents.spelling import folded
from tieline_protocol.documents.units import show_hours


class _Amount(NamedTuple):
    suffix: str
    """Of its key in JSON, which names the base unit."""
    show: Callable[[float, str], str]
    """Given the currency."""


def _in(unit: str, factor: float = 1.0) -> Callable[[float, str], str]:
    return lambda value, currency: f"{value * factor:.10g} {unit.replace('¤', currency)}"


def _show_time(hours: float, _: str) -> str:
    return f"{hours * 3600:g} s" if 0 < hours < 1 / 60 else show_hours(hours)


_ENERGY = _Amount("_mwh", lambda value, _: show_energy(value))
# By the title that each kind of value has in the JSON Schema.
_AMOUNTS = {
    "power": _Amount("_mw", lambda value, _: show_power(value)),
    "energy": _ENERGY,
    "energy or %": _ENERGY,
    "time": _Amount("_hours", _show_time),
    "ramp rate": _Amount("_mw_per_hour", lambda value, _: f"{show_power(value)}/h"),
    "price": _Amount("_per_mwh", _in("¤/kWh", 1e-3)),
    "price of power": _Amount("_per_mw", _in("¤/kW", 1e-3)),
    "money": _Amount("", _in("¤")),
    "cost per hour": _Amount("_per_hour", _in("¤/h")),
    "percentage": _Amount("", _in("%", 100)),
    "share per time": _Amount("_per_hour", _in("%/h", 100)),
}
_NAMED: dict[str, Callable[[int], str]] = {
    "time of day": show_clock,
    "weekdays": lambda index: WEEKDAYS[index][:3],
    "months": lambda index: MONTHS[index][:3],
}


def as_json(section: Section) -> dict[str, Any]:
    """Every key, with its default if it was not given. An amount's key ends in its unit."""
    return {
        key + (_AMOUNTS[title].suffix if title in _AMOUNTS else ""): _plain(value, title)
        for key, value, title in _entries(section)
    }


def in_words(section: Section, currency: str, *left_out: str) -> str:
    """The keys that were given. A series shows as its least and its greatest value."""
    return ", ".join(
        f"{key}: {_words(value, title, currency)}"
        for key, value, title in _entries(section)
        if key in section.model_fields_set and key not in left_out and value is not None
    )


def _entries(section: Section) -> Iterator[tuple[str, Any, str]]:
    for key, value in section:
        forms: Forms = keys_of(type(section))[folded(key)][1]
        while not forms.title and forms.items:
            forms = forms.items
        yield key, value, forms.title


def _plain(value: Any, title: str) -> Any:
    if isinstance(value, Section):
        return as_json(value)
    if isinstance(value, np.ndarray):
        return value.tolist()
    if isinstance(value, list | tuple):
        return [_plain(each, title) for each in value]
    if isinstance(value, datetime):
        return value.isoformat()
    if title in _NAMED and value is not None:
        return _NAMED[title](value)
    return "full" if value == math.inf else value


def _words(value: Any, title: str, currency: str) -> str:
    if isinstance(value, Section):
        return f"{{{in_words(value, currency)}}}"
    if title in _AMOUNTS and math.isfinite(np.max(value)):
        ends = (_AMOUNTS[title].show(float(end(value)), currency) for end in (np.min, np.max))
        return " to ".join(dict.fromkeys(ends))
    if isinstance(value, list | tuple):
        return f"[{', '.join(_words(each, title, currency) for each in value)}]"
    if isinstance(value, dict):
        return f"{{{', '.join(f'{name}: {each}' for name, each in value.items())}}}"
    return str(value).lower() if isinstance(value, bool) else str(_plain(value, title))
