"""Read the time series of an ENTSO-E market document (IEC 62325-451)."""

import re
from collections.abc import Iterator
from datetime import datetime
from xml.etree.ElementTree import Element

from tieline_agent.series.faults import FileFaultError, quoted
from tieline_agent.series.formats.cells import Grid, Row, too_large
from tieline_agent.series.formats.standards import standard_grid, utc_text
from tieline_agent.series.formats.xml_tree import AGAIN, line_of, text_of, whole_number
from tieline_protocol.documents.limits import MAX_SERIES_ROWS

_UNITS = {"MAW": "MW", "MWH": "MWh", "KWT": "kW", "KWH": "kWh"}
_RESOLUTION = re.compile(r"P(?:(\d{1,3})D)?(?:T(?:(\d{1,3})H)?(?:(\d{1,4})M)?(?:(\d{1,5})S)?)?")
_LABELS = {
    "business": ("businessType",),
    "source": ("MktPSRType/psrType",),
    "direction": ("flowDirection.direction",),
    "contract": ("contract_MarketAgreement.type",),
    "sequence": ("classificationSequence_AttributeInstanceComponent.position",),
    "plant": ("registeredResource.mRID", "MktPSRType/PowerSystemResources/mRID"),
    "into": ("in_Domain.mRID", "inBiddingZone_Domain.mRID"),
    "out_of": ("out_Domain.mRID", "outBiddingZone_Domain.mRID"),
}


def read_market_document(root: Element) -> Grid:
    if root.find("TimeSeries") is None:
        reason = text_of(root, "Reason/text")
        cause = f"it has no time series{f', and says {quoted(reason)}' if reason else ''}."
        raise FileFaultError(cause, "Ask the platform for another period or area.")
    # The auctions and resolutions on offer change from day to day, so only a clash needs a choice.
    choices = tuple(name for name in _LABELS if name not in ("sequence", "contract"))
    others = ("sequence", "contract")
    rows = _points(root, [*choices, *others])
    return standard_grid("an ENTSO-E document", choices, (*others, "resolution", "category"), rows)


def _points(root: Element, names: list[str]) -> Iterator[Row]:
    for series in root.findall("TimeSeries"):
        if text_of(series, "cancelledTS") == "A01":
            continue
        curve = text_of(series, "curveType") or "A01"
        if curve not in ("A01", "A03"):
            cause = f"its curve type is {quoted(curve)}, whose points are not intervals."
            raise FileFaultError(cause, "Export it with curve type A01 or A03.", line_of(series))
        labels = [text_of(series, *_LABELS[name]) for name in names]
        for period in series.findall("Period"):
            begins, step, count = _steps_of(period)
            curves: dict[str, dict[int, Element]] = {}
            for point in period.findall("Point"):
                points = curves.setdefault(text_of(point, "imbalance_Price.category"), {})
                position = whole_number(point, "position", range(1, count + 1))
                if points.setdefault(position, point) is not point:
                    raise FileFaultError(f"position {position} comes twice.", AGAIN, line_of(point))
            for category, points in curves.items():
                own = [*labels, text_of(period, "resolution"), category]
                line, rest = 0, []
                for position in range(min(points), count + 1):
                    if position in points:
                        line, rest = line_of(points[position]), _amount(series, points[position])
                    elif curve == "A01":  # only in A03 does a point hold until the next
                        continue
                    edges = (utc_text(begins + step * at) for at in (position - 1, position))
                    yield line, [*edges, *own, *rest]


def _steps_of(period: Element) -> tuple[int, int, int]:
    """When it begins, how many seconds a step lasts, and how many steps it has."""
    resolution = text_of(period, "resolution")
    parts = match.groups() if (match := _RESOLUTION.fullmatch(resolution)) else ()
    step = sum(int(n or 0) * unit for n, unit in zip(parts, (86_400, 3600, 60, 1), strict=False))
    try:
        times = [
            datetime.fromisoformat(text_of(period, f"timeInterval/{e}")) for e in ("start", "end")
        ]
    except ValueError:
        times = []
    if not times or not all(time.tzinfo and 1900 < time.year < 2300 for time in times):
        raise FileFaultError("this period has no start and end in UTC.", AGAIN, line_of(period))
    begins, ends = (round(time.timestamp()) for time in times)
    if not step or (ends - begins) % step:
        cause = f"the resolution {quoted(resolution)} does not divide this period into equal steps."
        raise FileFaultError(cause, "Export hours or shorter intervals.", line_of(period))
    if (ends - begins) // step > MAX_SERIES_ROWS:
        raise too_large()
    return begins, step, (ends - begins) // step


def _amount(series: Element, point: Element) -> list[str]:
    """A point's unit and value."""
    price = next((each for each in point if each.tag.lower().endswith("price.amount")), None)
    if price is None:
        unit = text_of(series, "quantity_Measure_Unit.name", "quantity_Measurement_Unit.name")
        return [_UNITS.get(unit, unit), text_of(point, "quantity")]
    unit = text_of(series, "price_Measure_Unit.name", "price_Measurement_Unit.name")
    currency = text_of(series, "currency_Unit.name")
    return [
        unit and currency and f"{currency}/{_UNITS.get(unit, unit)}",
        (price.text or "").strip(),
    ]
