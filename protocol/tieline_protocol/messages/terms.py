"""The day and the hours that a party has derived, and what to say when two parties' differ."""

from pathlib import Path
from typing import Annotated, Literal

from pydantic import Field

from tieline_protocol.errors import InputError, Problem
from tieline_protocol.messages.fields import Message

Digest = Annotated[bytes, Field(min_length=32, max_length=32)]


class Terms(Message):
    """All of it is public. The texts are narrow, since the other party's log quotes them."""

    date: Annotated[str, Field(pattern=r"^[0-9]{4}-[0-9]{2}-[0-9]{2}$")] | None
    """From `--date`."""
    look_ahead: Annotated[int, Field(ge=0, lt=2**32)] | None
    """From `--look-ahead`, in seconds."""
    timeline: Digest
    """From `digest.timeline_digest`."""
    tzdata: Annotated[str, Field(pattern=r"^[0-9a-z]{1,16}$")]
    """The release of the time-zone rules. It may differ, as long as `timeline` does not."""

    def require_as_begun(self, begun: "Terms", folder: Path) -> None:
        """The rules for a zone can be upgraded between two starts of one run."""
        if begun.timeline != self.timeline:
            cause = (
                f"holds a run whose hours came from tzdata {begun.tzdata}, "
                f"and tzdata {self.tzdata} gives other hours."
            )
            fix = "Go back to that tzdata to finish it, or start a new run with everyone."
            raise InputError(Problem(str(folder), cause, fix))


Mismatch = Literal["other_date", "other_look_ahead", "other_cluster", "other_timeline"]


def mismatch(ours: Terms, theirs: Terms, *, is_same_cluster: bool) -> Mismatch | None:
    """The first difference. The flags come first, since they change both digests."""
    if ours.date != theirs.date:
        return "other_date"
    if ours.look_ahead != theirs.look_ahead:
        return "other_look_ahead"
    if not is_same_cluster:
        return "other_cluster"
    return None if ours.timeline == theirs.timeline else "other_timeline"


def explain(code: Mismatch, ours: Terms, theirs: Terms | None) -> str:
    """The cause and the fix, with "it" for the other party. In version 1 it states no terms."""
    same_file = "Every party needs an identical copy of the present cluster file"
    if theirs is None:
        return (
            "its cluster file, --date or --look-ahead differs; protocol version 1 does not say "
            f"which. This party has {_date(ours)} and {_look_ahead(ours)}.\n"
            f"{same_file}, and the same flags."
        )
    match code:
        case "other_date":
            return (
                f"it has {_date(theirs)}, and this party has {_date(ours)}.\n"
                "Give every party the same --date."
            )
        case "other_look_ahead":
            return (
                f"it has {_look_ahead(theirs)}, and this party has {_look_ahead(ours)}.\n"
                "Give every party the same --look-ahead."
            )
        case "other_cluster":
            if ours.date:
                return (
                    "its cluster file differs from this one, or the time of day in its --date.\n"
                    f"{same_file}, and the same flags."
                )
            return f"its cluster file differs from this one.\n{same_file}."
        case "other_timeline":
            fix = (
                "Install the same release of Tieline on both hosts."
                if ours.tzdata == theirs.tzdata
                else "Run `pip install --upgrade tzdata` in Tieline's environment on every host."
            )
            return (
                "it derives other hours from the same cluster file. Its time-zone rules are "
                f"tzdata {theirs.tzdata}, and this party's are {ours.tzdata}.\n{fix}"
            )


def _date(terms: Terms) -> str:
    return f"--date {terms.date}" if terms.date else "no --date"


def _look_ahead(terms: Terms) -> str:
    seconds = terms.look_ahead
    return "no --look-ahead" if seconds is None else f"--look-ahead {seconds / 3600:g}h"
