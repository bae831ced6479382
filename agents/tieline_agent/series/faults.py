"""What is wrong in a series file, before the file's name is put to it."""

import json
import re
from collections.abc import Iterable
from typing import Any


class FileFaultError(Exception):
    """`row` counts as an editor or a spreadsheet does. `key` is the series key to look at.

    `remedies` are the sets of keys that `fix` offers, where the file shows them all.
    """

    def __init__(
        self,
        cause: str,
        fix: str,
        row: int | None = None,
        key: str = "file",
        remedies: Iterable[dict[str, Any]] = (),
    ) -> None:
        super().__init__(cause)
        self.cause, self.fix, self.row, self.key = cause, fix, row, key
        self.remedies = list(remedies)


def quoted(text: str) -> str:
    """A cell for a message: short, and unable to steer a terminal."""
    shown = "".join(letter if letter.isprintable() else " " for letter in text[:80])
    return f"`{shown}{'…' if len(text) > 80 else ''}`"


def as_yaml(value: object) -> str:
    """A value as it must be typed to be read back the same."""
    if isinstance(value, dict):
        return "{" + ", ".join(f"{as_yaml(k)}: {as_yaml(v)}" for k, v in value.items()) + "}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(as_yaml, value))}]"
    if not isinstance(value, str):
        return json.dumps(value)
    is_word = value.lower() in ("true", "false", "null", "yes", "no", "on", "off")
    if re.fullmatch(r"[^\W\d_](?:[\w ./()-]*[\w.)])?", value) and not is_word:
        return value
    return json.dumps(value, ensure_ascii=not value.isprintable())


def listed(texts: Iterable[str], most: int = 20) -> str:
    distinct = [text for text in dict.fromkeys(texts) if text]
    return ", ".join(map(quoted, distinct[:most])) + (", …" if len(distinct) > most else "")
