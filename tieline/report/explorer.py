"""Every playbook of one owner, laid out for its page."""

from typing import NamedTuple

from tieline.report.amounts import Units
from tieline.report.pages import Table
from tieline.report.playbook import Playbook
from tieline.report.playbook_words import answers, heading, kind_of
from tieline.results.party import Owner

# Past this many figures a phone is slow to open the page, so the explorer keeps only its answers.
MOST_CELLS = 150_000
# So many steps fit across a sheet of paper.
STEPS_ACROSS = 8


class Entry(NamedTuple):
    start: int
    kind: int
    heading: str
    answers: dict[str, str]
    tables: list[Table]


class Explorer(NamedTuple):
    kinds: list[str]
    entries: list[Entry]
    first: Entry
    """The hardest outage."""


def explorer(owner: Owner, books: list[Playbook], units: Units) -> Explorer:
    """The outages that hit the owner come first, and are the last to lose their step tables."""
    own = [book for book in books if owner.is_hit(book.scenario)]
    others = [book for book in books if not owner.is_hit(book.scenario)]
    kinds = {kind: at for at, kind in enumerate(dict.fromkeys(map(kind_of, own + others)))}
    entries, cells = list[Entry](), 0
    for group in (own, others):
        cells += sum(len(book.scenario.outage) for book in group) * len(owner.plan[0])
        entries += [
            Entry(
                book.scenario.outage.start,
                kinds[kind_of(book)],
                heading(book),
                answers(book, units),
                _tables(book, units) if cells <= MOST_CELLS else [],
            )
            for book in group
        ]
    severities = [(round(sum(b.shed.values()), 5), b.mean_demand()) for b in own or others]
    return Explorer(list(kinds), entries, entries[severities.index(max(severities))])


def _tables(book: Playbook, units: Units) -> list[Table]:
    names, rows = book.step_names(), book.rows(units)
    return [
        Table(
            ["", "Unit", *names[first : first + STEPS_ACROSS]],
            [],
            [row[:2] + row[2 + first : 2 + first + STEPS_ACROSS] for row in rows],
        )
        for first in range(0, len(names), STEPS_ACROSS)
    ]
