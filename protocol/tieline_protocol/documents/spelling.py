"""Differences in typing that carry no meaning: capitals, separators, curly quotes, odd spaces."""

import re

# Far above any amount, time or key, and it bounds the work of the patterns that read them.
LONGEST_TEXT = 100

_QUOTED = re.compile(r"[“”„‟‘’‚«»](.*)[“”‘’«»\"']|[\"'](.*)[“”‘’]", re.S)
# Unicode's own folding would also turn `10³` into 103.
_PLAIN = {wide: wide - 0xFEE0 for wide in range(0xFF01, 0xFF5F)} | str.maketrans(
    "−–—‐‑", "-----", "\u200b\u200e\u200f\u2060\ufeff\xad"
)
SWITCHES = {
    **dict.fromkeys(("true", "yes", "y", "on"), True),
    **dict.fromkeys(("false", "no", "n", "off"), False),
}


def unquoted(text: str) -> str:
    """Without the curly quotes of a word processor, which YAML takes for letters."""
    match = _QUOTED.fullmatch(text)
    return text if match is None else (match[1] or match[2] or "").strip()


def tidy(given: object) -> str:
    """One value in plain characters, with single spaces. Empty for anything that is not one."""
    text = str(given).strip() if isinstance(given, str | int | float) else ""
    return " ".join(unquoted(text).translate(_PLAIN).split()) if len(text) <= LONGEST_TEXT else ""


def folded(given: object) -> str:
    """What `min_up`, `Min-Up`, `min up` and `minUp` have in common. Never for a user's names."""
    return re.sub(r"(?<=\w)[-_ ]+(?=\w)", "", tidy(given)).casefold()
