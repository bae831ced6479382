"""What a bill needs of each step: a CSV file a month, which stays in the owner's folder."""

import csv
import io
import math
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime
from itertools import groupby
from pathlib import Path
from typing import NamedTuple, Self

from tieline_agent.results.statement import statement
from tieline_agent.site.deal import Deal
from tieline_agent.site.microgrid import Microgrid
from tieline_protocol import events
from tieline_protocol.cluster.cluster_file import Cluster
from tieline_protocol.cluster.feeder import Feeder
from tieline_protocol.cluster.timeline import Timeline
from tieline_protocol.documents.error_texts import show_value
from tieline_protocol.errors import BadValueError, InputError, Problem
from tieline_protocol.storage.disk import sync_file, writing
from tieline_protocol.storage.files import write_text

METER_FOLDER = "meter"
METER_FORMAT = 1
_COLUMNS = (
    *("format", "time", "hours", "status", "metered_mwh", "side_payment"),
    *("import_price_per_mwh", "export_price_per_mwh"),
)
_AGREED, _PRICE = "agreed_mwh:", "price_per_mwh:"


class Agreed(NamedTuple):
    import_mwh: float
    """At this owner's end. Negative is export."""
    price: float
    """For a MWh that arrives."""


@dataclass(frozen=True)
class MeterRow:
    time: datetime
    """When the step began, on the cluster's clock."""
    hours: float
    status: str
    """Of the plan that was in force."""
    metered_mwh: float | None
    """The site's net import from the utility, its bus and its lines together. None is unknown."""
    links: Mapping[str, Agreed] = field(default_factory=dict)
    """By the names of `Cluster.links_of`. A link that has no agreement in this step is left out."""
    side_payment: float = 0.0
    """What the owner pays in this step for allowance, and towards making others whole."""
    import_price: float | None = None
    export_price: float | None = None

    @classmethod
    def of(
        cls,
        deal: Deal,
        site: Microgrid,
        cluster: Cluster,
        step: int,
        *,
        status: str,
        metered_mwh: float | None,
        scenario: int = 0,
    ) -> Self:
        """For a step of the plan in force. `scenario` is the outage whose playbook was followed."""
        timeline = Timeline.of(cluster)
        slot, hours = timeline.slot_of(scenario, step), timeline.step_hours
        links, side_payment = {}, 0.0
        if deal.payment is not None and status != "alone":
            side_payment = _side_payment(deal, site.name, cluster, timeline.slots.index(slot))
            if slot in timeline.exchange_slots:
                at = timeline.exchange_slots.index(slot)
                links = {
                    name: Agreed(deal.imports.item(link, at) * hours, deal.prices.item(link, at))
                    for link, name in enumerate(cluster.links_of(site.name))
                }
        prices: tuple[float, ...] = ()
        if grid := site.grid:
            earned = grid.price if grid.export_price is None else grid.export_price
            prices = grid.price.item(step), earned.item(step)
        return cls(timeline.time_of(step), hours, status, metered_mwh, links, side_payment, *prices)


def _side_payment(deal: Deal, member: str, cluster: Cluster, place: int) -> float:
    """A plan is followed only until the next one, so each step bears its part of a lump sum."""
    timeline = Timeline.of(cluster)
    payment = float(statement(deal, member, cluster, timeline)["make_whole"]) / timeline.kept_steps
    feeder = Feeder.of(cluster, timeline, member)
    if feeder and deal.allowance and (price := deal.allowance.prices.item(place)):
        at = int(price > 0), place
        beyond = deal.allowance.limits[at] - feeder.bounds_of([member])[:, feeder.metered][at]
        payment += float(beyond) * price * timeline.step_hours
    return payment


def record_path(folder: Path, month: str) -> Path:
    return folder / METER_FOLDER / f"{month}.csv"


def append_rows(folder: Path, rows: Iterable[MeterRow]) -> None:
    """Add to the record in an owner's folder. Of two rows for one step, the later counts."""
    for month, same in groupby(rows, lambda row: f"{row.time:%Y-%m}"):
        path, new = record_path(folder, month), [_cells(row) for row in same]
        columns = dict.fromkeys(key for cells in new for key in cells)
        if (header := _header_if_whole(path)) and columns.keys() <= set(header):
            with writing(path), path.open("a", encoding="utf-8", newline="") as file:
                csv.DictWriter(file, header).writerows(new)
                file.flush()
                sync_file(file.fileno())
            continue
        every = [*map(_cells, read_month(folder, month) if path.exists() else ()), *new]
        text = io.StringIO()
        writer = csv.DictWriter(text, list(dict.fromkeys(key for each in every for key in each)))
        writer.writeheader()
        writer.writerows(every)
        write_text(path, text.getvalue())


def read_month(folder: Path, month: str) -> list[MeterRow]:
    """In order of time. A last line that a crash or a full disk cut short is no row."""
    path = record_path(folder, month)
    try:
        content = path.read_bytes()
        text = content[: content.rfind(b"\n") + 1].decode("utf-8-sig")
    except (OSError, UnicodeDecodeError) as error:
        cause = f"cannot be read: {getattr(error, 'strerror', 'this is not UTF-8')}."
        raise InputError(Problem(str(path), cause, "Restore the file.")) from None
    if content.rpartition(b"\n")[2].strip():
        message = f"The last line of {path} has no line end, so it may be cut short, and is no row."
        events.warn("cut_line", f"{message} If it is whole, add the line end.")
    reader, rows = csv.DictReader(io.StringIO(text, newline="")), {}
    try:
        if (header := reader.fieldnames) and (lacking := [c for c in _COLUMNS if c not in header]):
            cause = f"its header has no column `{lacking[0]}`."
            fix = "Restore the file, or save it as CSV with commas and its own first line."
            raise InputError(Problem(f"{path}:1", cause, fix))
        for cells in reader:
            if int(cells["format"]) > METER_FORMAT:
                cause = f"the row has format {cells['format']}; this Tieline reads {METER_FORMAT}."
                raise InputError(Problem(f"{path}:{reader.line_num}", cause, "Upgrade Tieline."))
            row = _row(cells)
            rows[row.time.timestamp()] = row
    except (KeyError, TypeError, ValueError, csv.Error) as error:
        detail = f": {error.cause}" if isinstance(error, BadValueError) else "."
        cause = f"this is no row of a meter record{detail}"
        fix = "Correct the row, or restore the file."
        raise InputError(Problem(f"{path}:{reader.line_num}", cause, fix)) from None
    return [rows[time] for time in sorted(rows)]


def _header_if_whole(path: Path) -> list[str]:
    """Nothing if there is no file, or its last line is cut short."""
    if not path.exists() or not (content := path.read_bytes()).endswith(b"\n"):
        return []
    return next(csv.reader(io.StringIO(content.decode("utf-8-sig", "replace"), newline="")))


def _cells(row: MeterRow) -> dict[str, object]:
    head = METER_FORMAT, row.time.isoformat(), row.hours, row.status
    amounts = row.metered_mwh, row.side_payment, row.import_price, row.export_price
    cells: dict[str, object] = dict(zip(_COLUMNS, (*head, *map(_text, amounts)), strict=True))
    for name, agreed in row.links.items():
        cells |= {_AGREED + name: _text(agreed.import_mwh), _PRICE + name: _text(agreed.price)}
    return cells


def _text(amount: float | None) -> str:
    return "" if amount is None else f"{round(amount, 12) + 0.0:.12g}"


def _row(cells: dict[str, str]) -> MeterRow:
    def number(key: str) -> float:
        with suppress(TypeError, ValueError):
            if math.isfinite(value := float(cells[key])):
                return value
        raise BadValueError(f"`{key}` is {show_value(cells[key] or '')}, which is no number.")

    def if_given(key: str) -> float | None:
        return None if cells[key] == "" else number(key)

    time = None
    with suppress(TypeError, ValueError):
        time = datetime.fromisoformat(cells["time"])
    if time is None or time.tzinfo is None:
        raise BadValueError("`time` needs the form 2026-06-01T14:15:00+02:00.")
    if None in cells or number("hours") <= 0:
        raise ValueError(time)
    names = [key.removeprefix(_AGREED) for key in cells if key.startswith(_AGREED)]
    links = {
        name: Agreed(number(_AGREED + name), number(_PRICE + name))
        for name in names
        if cells[_AGREED + name] != ""
    }
    return MeterRow(
        time=time,
        hours=number("hours"),
        status=cells["status"],
        metered_mwh=if_given("metered_mwh"),
        links=links,
        side_payment=number("side_payment"),
        import_price=if_given("import_price_per_mwh"),
        export_price=if_given("export_price_per_mwh"),
    )
