"""Read numbers as any locale writes them, and find out which decimal mark a column uses."""

import math
import re
from collections.abc import Callable, Iterable, Sequence

from tieline_agent.series.faults import FileFaultError, quoted

_MISSING = re.compile(
    r"[-–—.?*]*|#.*|n[/.]?[ae]\.?|nan|null|none|missing|no data|unavailable|unknown", re.IGNORECASE
)
_SYMBOLS = str.maketrans(
    {"−": "-", "–": "-", "\xa0": " ", "\u202f": " ", "\u2009": " ", "’": "'"}
    | dict.fromkeys("$€£¥₹")
)
_EITHER_MARK = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}")
_WHOLE_HUNDREDS = re.compile(r"[-+]?\d{3}")


def _pattern(mark: str, other: str) -> re.Pattern[str]:
    """One number has one thousands mark, so the comma of `8 120,411` sets off decimals."""
    grouped = rf"[1-9]\d{{0,2}}([{other} '])\d{{3}}(?:\1\d{{3}})*|[1-9]\d?(?:,\d\d)+,\d{{3}}(?!,)"
    return re.compile(rf"[-+]?(?:(?:{grouped}|\d+)(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][-+]?\d+)?")


_PATTERNS = {"point": _pattern(".", ","), "comma": _pattern(",", ".")}
_SIMPLE = {
    "point": re.compile(r"-?\d{1,20}(?:\.\d+)?"),
    "comma": re.compile(r"-?\d{1,20}(?:,\d+)?"),
}
_AS_PYTHON = {"point": str.maketrans("", "", ", '"), "comma": str.maketrans(",", ".", ". '")}


def is_missing(text: str) -> bool:
    return _MISSING.fullmatch(text) is not None


def _tidy(text: str) -> str:
    """Without currency signs, and with a minus in place of the accountant's forms."""
    text = text.translate(_SYMBOLS).strip()
    if text.startswith("(") and text.endswith(")"):
        return f"-{text[1:-1].strip()}"
    return f"-{text[:-1]}" if text.endswith("-") else text.replace("- ", "-")


def read_number(text: str, mark: str) -> float:
    """NaN if the text is not a number with this decimal mark."""
    if _SIMPLE[mark].fullmatch(text):  # nearly every cell, so it is worth a short cut
        return float(text.replace(",", "."))
    pattern = _PATTERNS[mark]
    if len(text) > 100 or not (pattern.fullmatch(text) or pattern.fullmatch(text := _tidy(text))):
        return math.nan
    try:
        number = float(text.translate(_AS_PYTHON[mark]))
    except ValueError:
        return math.nan
    return number if math.isfinite(number) else math.nan


def is_number(text: str) -> bool:
    return not all(math.isnan(read_number(text, mark)) for mark in _PATTERNS)


def _witnesses(texts: Iterable[str]) -> dict[str, str]:
    """For each mark, the first text that is a number with that mark alone."""
    found: dict[str, str] = {}
    for text in texts:
        if ("," in text and len(found) < 2) or ("." in text and "point" not in found):
            marks = [mark for mark in _PATTERNS if not math.isnan(read_number(text, mark))]
            if len(marks) == 1:
                found.setdefault(marks[0], text)
    return found


def shows_its_mark(cells: Iterable[str]) -> bool:
    """Whether no other cell is needed to read these."""
    distinct = set(cells)
    return bool(_witnesses(distinct)) or not any(map(_EITHER_MARK.search, distinct))


def find_decimal_mark(
    cells: Sequence[str], others: Sequence[str], separator: str, row_number: Callable[[int], int]
) -> str:
    """Ask the column, then the `others` of the file, then the custom of its separator."""
    fix = "Say which mark is the decimal one: `decimal: point` or `decimal: comma`."
    distinct = list(dict.fromkeys(cells))
    own = _witnesses(distinct)
    if len(own) == 2:
        first, second = own.values()
        cause = f"{quoted(second)} has another decimal mark than {quoted(first)} in row "
        row, earlier = (row_number(cells.index(text)) for text in (second, first))
        raise FileFaultError(f"{cause}{earlier}.", f"Mend one of them. {fix}", row)
    if own:
        return next(iter(own))
    doubtful = next((text for text in distinct if _EITHER_MARK.fullmatch(_tidy(text))), None)
    if doubtful is None:
        return "point"
    if len(nearby := _witnesses(others)) == 1:
        return next(iter(nearby))
    # 987 beside 1.012 looks like counting past a thousand.
    if any(map(_WHOLE_HUNDREDS.fullmatch, distinct)):
        # A format that keeps the zero of 1.010 as a decimal would have written 987.000.
        if any(text.endswith("0") and _EITHER_MARK.fullmatch(text) for text in distinct):
            return "point" if "," in doubtful else "comma"
    else:
        has_dotted_dates = any(re.match(r"\d\d?\.\d\d?\.\d\d", text) for text in others)
        if "," in doubtful and separator == ";":
            return "comma"
        if "." in doubtful and (separator == "," or (separator != ";" and not has_dotted_dates)):
            return "point"
    cause = f"the mark in {quoted(doubtful)} may set off decimals or thousands."
    remedies = [{"decimal": mark} for mark in _PATTERNS]
    raise FileFaultError(cause, fix, row_number(cells.index(doubtful)), remedies=remedies)
