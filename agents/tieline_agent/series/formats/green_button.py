"""Read Green Button, the Atom feed of NAESB's Energy Services Provider Interface."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from xml.etree.ElementTree import Element

from tieline_agent.series.faults import FileFaultError
from tieline_agent.series.formats.cells import Grid, Row
from tieline_agent.series.formats.standards import standard_grid, utc_text
from tieline_agent.series.formats.xml_tree import line_of, text_of, whole_number

_UNITS = {"38": "W", "72": "Wh", "61": "VA", "63": "var", "71": "VAh", "73": "varh", "169": "therm"}
_FLOWS = {"1": "delivered", "4": "net", "19": "received", "20": "total"}
# The accumulation behaviours bulk quantity, continuous cumulative, cumulative and summation.
_REGISTERS = ("1", "2", "3", "9")
_SECONDS = range(10**10)


@dataclass(frozen=True)
class _Entry:
    resource: Element
    links: dict[str, list[str]]
    title: str

    @property
    def address(self) -> str:
        return next(iter(self.links["self"]), "")

    def belongs_to(self, other: "_Entry") -> bool:
        """Its collection is one of the other's links, or its address continues the other's."""
        own = [*self.links["up"], *self.links["self"]]
        parents = [*other.links["related"], *other.links["self"]]
        return any(f"{each}/".startswith(f"{parent}/") for each in own for parent in parents)


def read_green_button(root: Element) -> Grid:
    return standard_grid("Green Button", ("meter", "flow", "kind"), ("minutes",), _readings(root))


def _entries(root: Element, kind: str) -> list[_Entry]:
    found = []
    for entry in list(root.iter("entry")) or [root]:
        links: dict[str, list[str]] = {"self": [], "up": [], "related": []}
        for link in entry.findall("link"):
            if (href := link.get("href", "").rstrip("/")) and link.get("rel") in links:
                links[link.attrib["rel"]].append(href)
        found += [_Entry(each, links, text_of(entry, "title")) for each in entry.iter(kind)]
    return found


def _owner(entry: _Entry | None, owners: list[_Entry]) -> _Entry | None:
    linked = [each for each in owners if entry and entry.belongs_to(each)]
    return next(iter(linked), owners[0] if len(owners) == 1 else None)


def _reading_type(block: _Entry, reading: _Entry | None, types: list[_Entry]) -> Element:
    linked = [each for each in types if reading and each.address in reading.links["related"]]
    linked = linked or [each for each in types if reading and each.belongs_to(reading)]
    if len(linked or types) > 1:
        cause = "no link says which ReadingType gives the unit of these readings."
        raise FileFaultError(cause, "Export one meter's readings.", line_of(block.resource))
    return (linked or types)[0].resource if types else Element("ReadingType")


def _readings(root: Element) -> Iterator[Row]:
    points, readings, types = (
        _entries(root, kind) for kind in ("UsagePoint", "MeterReading", "ReadingType")
    )
    are_titled = len({point.title for point in points} - {""}) == len(points)
    for block in _entries(root, "IntervalBlock"):
        reading = _owner(block, readings)
        point, kind = _owner(reading or block, points), _reading_type(block, reading, types)
        meter = "" if point is None else point.title if are_titled else point.address.split("/")[-1]
        flow, unit = text_of(kind, "flowDirection"), text_of(kind, "uom")
        flow, unit = _FLOWS.get(flow, flow), _UNITS.get(unit, unit and f"uom {unit}")
        power = whole_number(kind, "powerOfTenMultiplier", range(-12, 13), "0")
        held = "register" if text_of(kind, "accumulationBehaviour") in _REGISTERS else "interval"
        usual = text_of(kind, "intervalLength")
        # A reading without its own period follows the one before, from the block's start.
        start = text_of(block.resource, "interval/start")
        for each in block.resource.iter("IntervalReading"):
            begins = whole_number(each, "timePeriod/start", _SECONDS, start)
            length = whole_number(each, "timePeriod/duration", _SECONDS, usual)
            value, start = text_of(each, "value"), str(begins + length)
            if power and re.fullmatch(r"[-+]?[\d.]+", value):
                value = f"{value}e{power}"
            edges = utc_text(begins), utc_text(begins + length)
            yield line_of(each), [*edges, meter, flow, held, f"{length / 60:g}", unit, value]
