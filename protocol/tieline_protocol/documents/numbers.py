"""Numbers with a decimal comma or with thousands marks, wherever only one reading is possible."""

import re

from tieline_protocol.documents.spelling import tidy
from tieline_protocol.errors import BadValueError

NUMBER = r"(?:\d(?:[\d.,]|[ '’_](?=\d))*|[.,]\d+)(?:[eE][-+]?\d+)?"
"""Whatever may be meant as one number, less its sign. `read_number` judges it."""

_UNGROUPED = re.compile(r"(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][-+]?\d+)?")
_GROUPED = re.compile(r"([1-9]\d{0,2}([ '’_.,])\d{3}(?:\2\d{3})*)(?:(?!\2)[.,](\d+))?")
_EITHER = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")


def both_readings(digits: str) -> tuple[str, str] | None:
    """`1500` and `1.5`, if the one mark may group thousands or begin the decimals."""
    if not _EITHER.fullmatch(digits):
        return None
    whole, rest = digits[:-4], digits[-3:]
    return whole + rest, f"{whole}.{rest}".rstrip("0").rstrip(".")


def refuse_two_readings(digits: str, written: str) -> None:
    """`written` is the whole value, which the message shows in both ways."""
    if both := both_readings(digits):
        large, small = (written.replace(digits, each, 1) for each in both)
        cause = f"`{written}` has two meanings: `{digits[-4]}` may mark thousands or decimals."
        raise BadValueError(cause, f"Write `{large}` or `{small}`, whichever you mean.")


def read_number(digits: str, written: str) -> float | None:
    """None if it is no number."""
    if "," in digits:
        refuse_two_readings(digits, written)
    if _UNGROUPED.fullmatch(digits):
        return float(digits.replace(",", "."))
    if match := _GROUPED.fullmatch(digits):
        return float(f"{match[1].replace(match[2], '')}.{match[3] or 0}")
    return None


def plain_number(given: object) -> float | None:
    """A number with no unit, or None for anything else."""
    match = re.fullmatch(rf"([-+]?)({NUMBER})", written := tidy(given))
    if match is None or (number := read_number(match[2], written)) is None:
        return None
    return -number if match[1] == "-" else number
