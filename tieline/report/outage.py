"""Find one owner's playbook for an outage in saved results."""

import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from datetime import date, datetime, time
from pathlib import Path
from typing import Any, NoReturn

from tieline.report.amounts import listed
from tieline.report.answer import OWNER_WARNINGS
from tieline.report.outage_choice import choose, flags_for
from tieline.report.plain import aligned
from tieline.report.playbook import Playbook, units_of
from tieline.report.playbook_words import answers, heading
from tieline.results.party import Owner, Signal, readable
from tieline_protocol.cluster.clock import read_clock, show_clock
from tieline_protocol.cluster.dates import read_moment
from tieline_protocol.errors import BadValueError, InputError, Problem
from tieline_protocol.storage.files import RESULTS_FORMAT, SUMMARY_FILE, read_json

# So many steps fit across a terminal.
STEPS_ACROSS = 6
_MOMENT = re.compile(r"(?:(\d{4}-\d\d-\d\d)[T ])?(\d{1,2})(:\d\d(?::\d\d)?(?:Z|[-+]\d\d:\d\d)?)")


def find_playbook(
    folder: Path, at: str, member: str | None, duration: str | None, affects: Sequence[str] = ()
) -> Playbook:
    """`folder` is an owner's own, or holds it, or holds a folder of owners for each day."""
    is_meant = _matcher(at)
    owners = []
    for each in _owner_folders(folder, member):
        with readable(each):
            owners.append(Owner(each))
    starts = {
        owner.clock.times[scenario.outage.start].isoformat(): (owner, scenario.outage.start)
        for owner in owners
        for scenario in owner.outages
    }
    if not starts:
        fix = "Add `islanding` to the cluster file, and run it again."
        raise InputError(Problem(str(folder), "this study has no outages.", fix))
    meant = [stamp for stamp in starts if is_meant(datetime.fromisoformat(stamp))]
    if not meant:
        _refuse("--at", f"no outage that was planned for starts at {at}.", _choices(list(starts)))
    if len(meant) > 1:
        choices = listed([_short(stamp) for stamp in meant], joint="or")
        _refuse("--at", f"{at} occurs {len(meant)} times.", f"Write {choices}.")
    owner, step = starts[meant[0]]
    with readable(owner.folder):
        scenario = choose(owner, step, duration, affects)
        dispatch = owner.dispatch([(scenario.number, each) for each in scenario.window])
    return Playbook(owner, scenario, dispatch)


def as_text(book: Playbook) -> str:
    owner, units = book.owner, units_of(book.owner)
    warning = OWNER_WARNINGS.get(owner.summary["status"])
    lines = [
        *([f"WARNING: {warning}", ""] if warning else []),
        f"{owner.name}: {heading(book)}",
        "",
    ]
    lines += [f"{question + ':':14}{reply}" for question, reply in answers(book, units).items()]
    rows = [["", "Unit", *book.step_names()], *book.rows(units)]
    for first in range(2, len(rows[0]), STEPS_ACROSS):
        lines += ["", *aligned([row[:2] + row[first : first + STEPS_ACROSS] for row in rows])]
    if book.scenario.window != book.scenario.outage:
        lines += ["", "Dispatch may also leave the plan around the outage: --json has those steps."]
    others = dict.fromkeys(
        flags_for(each.affected)
        for each in owner.outages
        if each.outage.start == book.scenario.outage.start
        and each.affected != book.scenario.affected
    )
    if others:
        lines += ["", f"Other outages start then: {listed(list(others), joint='or')}."]
    return "\n".join(lines)


def as_facts(book: Playbook) -> dict[str, Any]:
    owner, scenario = book.owner, book.scenario
    times = owner.clock.times

    def step_facts(step: int) -> dict[str, Any]:
        around = "before" if step < scenario.outage.start else "after"
        return {
            "time": times[step].isoformat(),
            "phase": "outage" if step in scenario.outage else around,
            "most_import_mw": owner.allowance.most_import.get((scenario.number, step)),
            "most_export_mw": owner.allowance.most_export.get((scenario.number, step)),
            "dispatch": [
                {"kind": kind, "device": device, "quantity": quantity}
                | {"energy_mwh" if quantity == "energy" else "power_mw": value}
                for (kind, device, quantity), value in book.dispatch[scenario.number, step].items()
            ],
        }

    return {
        "format": RESULTS_FORMAT,
        "microgrid": owner.name,
        "status": owner.summary["status"],
        "scenario": scenario.number,
        "probability": scenario.probability,
        "start": times[scenario.outage.start].isoformat(),
        "end": times[scenario.outage.stop].isoformat(),
        "duration_hours": owner.hours_of(scenario),
        "affects": list(scenario.affected) or None,
        "is_islanded": owner.is_hit(scenario),
        "runs": _energies(book.runs),
        "received_mwh": book.exchanged(1),
        "sent_mwh": book.exchanged(-1),
        "shed": _energies(book.shed),
        "unmet_after": _energies(book.unmet_after),
        "switches": [
            {"device": unit, "time": times[step].isoformat(), "is_on": is_on}
            for unit, step, is_on in book.switches
        ],
        "fuel": [
            {"device": unit, "energy_mwh": made, "limit_mwh": limit}
            for unit, (made, limit) in book.fuel.items()
        ],
        "shortfall": _energies(book.shortfall),
        "steps": list(map(step_facts, scenario.window)),
    }


def _energies(amounts: Mapping[Signal, float]) -> list[dict[str, Any]]:
    return [{"kind": k, "device": d, "energy_mwh": mwh} for (k, d, _), mwh in amounts.items()]


def _refuse(place: str, cause: str, fix: str) -> NoReturn:
    raise InputError(Problem(place, cause, fix))


def _in_usual_form(at: str) -> str:
    """`6pm` as `18:00`, and `25.10.2026 6pm` as `2026-10-25T18:00`."""
    with suppress(BadValueError):
        return show_clock(read_clock(at))
    try:
        moment = read_moment(at)
    except BadValueError as error:
        if "two meanings" in error.cause:
            _refuse("--at", error.cause, error.fix)
        return at
    is_day_alone = moment.time() == time() and not re.search(r"(?i):|am$|midnight", at)
    return at if is_day_alone else moment.isoformat()


def _matcher(at: str) -> Callable[[datetime], bool]:
    match = _MOMENT.fullmatch(at.strip()) or _MOMENT.fullmatch(_in_usual_form(at))
    try:
        day = date.fromisoformat(match[1]) if match and match[1] else None
        clock = time.fromisoformat(match[2].zfill(2) + match[3] if match else "")
    except ValueError:
        fix = "Write 17:00, 2026-06-01T17:00 or 2026-06-01T17:00+02:00."
        _refuse("--at", f"{at!r} is not a time.", fix)

    def is_meant(moment: datetime) -> bool:
        local = moment.astimezone(clock.tzinfo) if clock.tzinfo else moment
        return local.time() == clock.replace(tzinfo=None) and day in (None, local.date())

    return is_meant


def _short(stamp: str) -> str:
    return datetime.fromisoformat(stamp).isoformat(timespec="minutes")


def _choices(stamps: list[str]) -> str:
    clocks = list(dict.fromkeys(stamp[11:16] for stamp in stamps))
    shown = clocks if len(clocks) <= 8 else [*clocks[:3], "…", clocks[-1]]
    days = " to ".join(dict.fromkeys([stamps[0][:10], stamps[-1][:10]]))
    return f"Give one of {', '.join(shown)}, on {days}."


def _owner_folders(folder: Path, member: str | None) -> list[Path]:
    """One member's folders, in the order of their days."""
    by_name: dict[str, list[Path]] = {}
    for depth in ("", "*/", "????-??-??/*/"):
        for path in sorted(folder.glob(depth + SUMMARY_FILE)):
            if "statement" in (summary := read_json(path)):
                by_name.setdefault(summary["name"], []).append(path.parent)
    if not by_name:
        fix = "Give the folder that a finished run or agent wrote with --out."
        _refuse(str(folder), "holds no microgrid's results.", fix)
    if member is None and len(by_name) == 1:
        (member,) = by_name
    if member not in by_name:
        cause = f"holds no results of {member}." if member else "holds several microgrids."
        _refuse(str(folder), cause, f"Choose one with --member: {listed(list(by_name), most=12)}.")
    return by_name[member]
