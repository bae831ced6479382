"""What a search found, as facts for a program and as text for a person."""

from dataclasses import asdict
from datetime import UTC, datetime
from typing import Any

from tieline_agent.series.faults import FileFaultError, as_yaml
from tieline_agent.series.file_keys import FileSeries
from tieline_agent.series.survey.figures import Spread
from tieline_agent.series.survey.reading import Stamped, Unstamped
from tieline_agent.series.survey.roles import BLANK, Role, alternatives, roles_of
from tieline_agent.series.survey.search import Finding, Search
from tieline_protocol.documents.units import ENERGY, POWER, show_hours

_FORMS = {"": "%Y-%m-%d %H:%M", "yearly": "%m-%d %H:%M", "daily": "%H:%M"}
_GAPS_LISTED = 100


def facts(search: Search, file: str) -> dict[str, Any]:
    """`file` is the path as a microgrid file must give it."""
    roles = roles_of(search)
    series = [
        _facts_of(each, role, file, search.zone is not None)
        for each, role in zip(search.found, roles, strict=True)
    ]
    return {
        "format": 1,
        "series": series,
        "not_shown": len(search.pending),
        "notes": [*alternatives(series, roles), *_notes(search, roles)],
    }


def _facts_of(finding: Finding, role: Role, file: str, knows_zone: bool) -> dict[str, Any]:
    draft, read = finding.draft, finding.read
    if isinstance(read, FileFaultError):
        return {
            "name": _name(finding),
            "problem": {"row": read.row, "cause": read.cause, "fix": read.fix},
        }
    given = {"file": file, "unit": BLANK} | draft.keys | dict.fromkeys(draft.undecided, BLANK)
    keys = {key: given[key] for key in FileSeries.model_fields if key in given}
    line = f"{role.key}: {as_yaml(keys)}"
    found = {"name": _name(finding), "keys": keys, "yaml": line, "caution": role.caution}
    if isinstance(read, Unstamped):
        return found | {"count": read.count, "values": asdict(read.values)}
    figures, factor = read.figures, _kilowatts(keys["unit"])

    def show(instant: int) -> str:
        return (
            datetime.fromtimestamp(instant, UTC)
            .astimezone(read.zone)
            .strftime(_FORMS[read.repeats])
        )

    def times(spread: Spread | None, by: float | None) -> dict[str, float] | None:
        return {k: v * by for k, v in asdict(spread).items()} if spread and by else None

    is_nameless = read.repeats or not knows_zone
    return found | {
        "from": show(read.begins),
        "to": show(read.ends),
        "clock": None if read.is_on_horizons_clock and is_nameless else str(read.zone),
        "step_minutes": figures.step and figures.step / 60,
        "gap_count": len(figures.gaps),
        "gaps": [list(map(show, gap)) for gap in figures.gaps[:_GAPS_LISTED]],
        "doubled_rows": figures.doubled,
        "values": times(figures.values, factor or 1),
        "values_unit": "kW" if factor else None if keys["unit"] == BLANK else keys["unit"],
        "daily_kwh": times(figures.daily, factor),
        "last_days": read.last_days,
    }


def _kilowatts(unit: str) -> float | None:
    factor = {**POWER.factors, **ENERGY.factors}.get(unit)
    return factor and factor * 1000


def _name(finding: Finding) -> str:
    keys = finding.draft.keys
    column = keys.get("column")
    parts = [
        *(f"{key} {keys[key]}" for key in ("sheet", "block") if key in keys),
        *(f"{name} {text}" for name, text in keys.get("where", {}).items()),
        f"column {column}" if isinstance(column, int) else column,
    ]
    return ", ".join(str(part) for part in parts if part) or "values"


def _notes(search: Search, roles: list[Role]) -> list[str]:
    read = [each for each in search.found if not isinstance(each.read, FileFaultError)]
    stamped = [each.read for each in read if isinstance(each.read, Stamped)]
    reasons = {}
    for draft in (each.draft for each in reversed(read)):
        for key, cause in draft.reasons.items():
            if options := draft.undecided.get(key):
                said = f"Set `{key}` to {' or '.join(map(as_yaml, options))}"
                reasons[key] = f"{said}: {cause} The figures are for the first."
            else:
                setting = f"{key}: {as_yaml(draft.keys[key])}"
                reasons[setting] = f"`{setting}` is set since {cause}"
    clock = "The stamps are read on the horizon's clock. Add `timezone` if they are on another."
    if search.changes_like:
        clock += f" Their clock changes as that of {search.changes_like} does."
    notes = {
        "Fill in `unit`, which the file does not state. --keys 'unit: kWh' shows the energy.": any(
            "unit" not in each.draft.keys and not isinstance(each.read, FileFaultError)
            for each, role in zip(search.found, roles, strict=True)
            if role.is_power
        ),
        "Fill in a price's `unit`, such as `EUR/MWh`, which the file does not state.": any(
            "unit" not in each.draft.keys and role.key.endswith("price")
            for each, role in zip(search.found, roles, strict=True)
        ),
        clock: any(each.is_on_horizons_clock for each in stamped),
        "There are no stamps. Add `start` and `interval`, unless the rows are the horizon, or "
        "whole days from January 1.": len(stamped) < len(read),
        "A gap within a horizon needs `gaps`.": any(each.figures.gaps for each in stamped),
        "A doubled row within a horizon needs `duplicates`.": any(
            each.figures.doubled for each in stamped
        ),
        "Power below zero needs `negatives: zero`, or a negative `scale`.": any(
            map(_is_negative_power, read)
        ),
        f"{len(search.pending)} or more other series are not shown. Choose with --keys.": bool(
            search.pending
        ),
    }
    return [*reasons.values(), *(note for note, applies in notes.items() if applies)]


def _is_negative_power(finding: Finding) -> bool:
    is_power = _kilowatts(finding.draft.keys.get("unit", "")) is not None
    return is_power and isinstance(finding.read, Stamped) and finding.read.figures.values.least < 0


def describe(found: dict[str, Any]) -> str:
    """`found` is what `facts` gives."""
    parts = [
        "\n  ".join(filter(None, [each["name"], *_lines(each), each.get("caution")]))
        for each in found["series"]
    ]
    return "\n\n".join([*parts, *filter(None, ["\n".join(found["notes"])])])


def _lines(series: dict[str, Any]) -> list[str]:
    if problem := series.get("problem"):
        row = f"row {problem['row']}: " if problem["row"] else ""
        return [f"Not read: {row}{problem['cause']}", problem["fix"]]
    if "count" in series:
        return [f"{series['count']:,} values: {_spread(series['values'], '')}", series["yaml"]]
    minutes, count = series["step_minutes"], series["gap_count"]
    step = (
        "at uneven times"
        if not minutes
        else f"every {show_hours(minutes / 60) if minutes >= 1 else f'{minutes * 60:g} s'}"
    )
    gaps = f"{count:,} gap{'s' * (count > 1)}" if count else "no gaps"
    if count:
        gaps += f"{', the first' * (count > 1)} from {' to '.join(series['gaps'][0])}"
    if doubled := series["doubled_rows"]:
        gaps += f"; {doubled:,} doubled row{'s' * (doubled > 1)}"
    clock = f" {series['clock']}" if series["clock"] else ""
    amounts = _spread(series["values"], series["values_unit"] or "")
    if series["daily_kwh"]:
        amounts = f"{_spread(series['daily_kwh'], 'kWh a day')}; {amounts}"
    period = f"{series['from']} to {series['to']}{clock}, {step}"
    if series["last_days"]:
        return [
            period,
            f"In its last {series['last_days']:,} days: {gaps}",
            amounts,
            series["yaml"],
        ]
    return [f"{period}, {gaps}", amounts, series["yaml"]]


def _spread(spread: dict[str, float], unit: str) -> str:
    values = list(spread.values())
    if unit.startswith("kW") and abs(values[0]) >= 10_000:
        values, unit = [value / 1000 for value in values], f"M{unit[1:]}"
    mean, least, most = (f"{v:,.0f}" if abs(v) >= 1000 else f"{v:.4g}" for v in values)
    return f"{mean} {unit}".strip() + ("" if least == most else f" ({least} to {most})")
