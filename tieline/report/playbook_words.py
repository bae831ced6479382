"""A playbook in words."""

from collections.abc import Iterator
from itertools import groupby

from tieline.report.amounts import NOTICEABLE, Units, listed
from tieline.report.equipment import through_inverter
from tieline.report.playbook import Playbook
from tieline_protocol.documents.units import show_hours

_LOST = {"vehicle": "the charge that {} should leave with", "buffered_load": "the demand on {}"}


def heading(book: Playbook) -> str:
    owner, outage = book.owner, book.scenario.outage
    hours, planned = owner.hours_of(book.scenario), len(outage) * owner.clock.step_hours
    cut = f" (planned for the first {show_hours(planned)})" if planned < hours - 1e-6 else ""
    when = f"at {owner.clock.name(outage.start)} for {show_hours(hours)}{cut}"
    if not book.scenario.affected:
        return f"If the utility fails {when}"
    verb = "lose" if len(book.scenario.affected) > 1 else "loses"
    return f"If only {_who(book)} {verb} the utility {when}"


def kind_of(book: Playbook) -> str:
    """What tells it from the other outages that start with it."""
    hours = show_hours(book.owner.hours_of(book.scenario))
    return f"{hours} at {_who(book)} only" if book.scenario.affected else hours


def answers(book: Playbook, units: Units) -> dict[str, str]:
    """The first three are always given, and the others where there is something to say."""
    runs = listed([signal[1] for signal in book.runs], most=12)
    received = listed([f"{n} sends {units.energy(e)}" for n, e in book.exchanged(1).items()])
    sent = listed([f"{units.energy(e)} to {n}" for n, e in book.exchanged(-1).items()])
    helps = f"{received or 'No one'}." + f" This site sends {sent}." * bool(sent)
    if not book.owner.is_hit(book.scenario):
        runs = f"This site keeps the utility, and runs {runs or 'nothing else'}"
        helps = f"This site sends {sent or 'nothing'}." + f" {received}." * bool(received)
    found = {
        "What runs": f"{runs or 'Nothing'}.",
        "Who helps": helps,
        "What is shed": f"{listed(list(_losses(book, units))) or 'Nothing'}.",
    }
    fuel = [
        f"{name} makes {units.scaled(made)} of the {units.energy(limit)} that its fuel allows"
        for name, (made, limit) in book.fuel.items()
        if made > NOTICEABLE
    ]
    for question, parts in (
        ("Switching", list(_switching(book))),
        ("Fuel", fuel),
        ("At a limit", list(_limits(book, units))),
        ("Shared limit", list(_allowance(book, units))),
        ("Afterwards", list(_afterwards(book, units))),
    ):
        if parts:
            found[question] = f"{'; '.join(parts)}."
    return found


def _who(book: Playbook) -> str:
    others = [name for name in book.scenario.affected if name != book.owner.name]
    names = ["this site"] * book.owner.is_hit(book.scenario) + others
    return listed(names, most=len(names))


def _losses(book: Playbook, units: Units) -> Iterator[str]:
    for (kind, name, _), mwh in book.shed.items():
        yield f"{units.energy(mwh)} of {_LOST.get(kind, '{}').format(name)}"


def _switching(book: Playbook) -> Iterator[str]:
    outage, name_of = book.scenario.outage, book.owner.clock.name
    for unit, own in groupby(book.switches, lambda each: each[0]):
        events = [
            f"{'starts' if is_on else 'trips' if step == outage.start else 'stops'} at "
            + name_of(step)
            for _, step, is_on in own
        ]
        yield f"{unit} {listed(events, most=12)}"


def _limits(book: Playbook, units: Units) -> Iterator[str]:
    """The floors that stores and vehicles are drawn down to, and the inverters that are full."""
    owner, outage = book.owner, book.scenario.outage
    for kind, key in (("storage", "storage"), ("vehicle", "vehicles")):
        for name, facts in owner.devices(key).items():
            floor = facts.get("floor_mwh", 0.0)
            levels, given = (book.values[kind, name, each] for each in ("energy", "discharge"))
            for step, level, power in zip(outage, levels, given, strict=True):
                if floor and power > NOTICEABLE and level < floor + NOTICEABLE:
                    by = owner.clock.name(step + 1)
                    yield f"{name} is down to its floor of {units.energy(floor)} by {by}"
                    break
    for name, facts in owner.devices("inverters").items():
        steps = (book.dispatch[book.scenario.number, step] for step in outage)
        full = sum(abs(through_inverter(facts, at)) > facts["max_mw"] - NOTICEABLE for at in steps)
        if full:
            most = f"{units.scaled(facts['max_mw'])} {units.power_unit}"
            yield f"{name} carries its full {most} for {show_hours(full * owner.clock.step_hours)}"


def _allowance(book: Playbook, units: Units) -> Iterator[str]:
    """All refill their stores once the utility is back, which the transformer must survive."""
    owner, scenario = book.owner, book.scenario
    first = scenario.outage.stop if owner.is_hit(scenario) else scenario.outage.start
    if (most := owner.allowance.most_import) and (steps := range(first, scenario.window.stop)):
        spells = groupby(steps, lambda step: units.scaled(most[scenario.number, step]))
        parts = [
            f"{mw} {units.power_unit} from {owner.clock.name(next(own))}" for mw, own in spells
        ]
        yield f"Import at most {listed(parts, most=12)}, until {owner.clock.name(steps.stop)}"


def _afterwards(book: Playbook, units: Units) -> Iterator[str]:
    for (kind, name, _), mwh in book.unmet_after.items():
        yield f"{name} {'leaves' if kind == 'vehicle' else 'goes'} {units.energy(mwh)} short"
    if short := [f"{signal[1]} is {units.energy(mwh)}" for signal, mwh in book.shortfall.items()]:
        at = book.owner.clock.name(book.scenario.window.stop)
        yield f"{listed(short, most=12)} below the plan at {at}"
