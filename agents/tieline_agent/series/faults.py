"""What is wrong in a series file, before the file's name is put to it."""

from collections.abc import Iterable


class FileFaultError(Exception):
    """`row` counts as an editor or a spreadsheet does. `key` is the series key to look at."""

    def __init__(self, cause: str, fix: str, row: int | None = None, key: str = "file") -> None:
        super().__init__(cause)
        self.cause, self.fix, self.row, self.key = cause, fix, row, key


def quoted(text: str) -> str:
    """A cell for a message: short, and unable to steer a terminal."""
    shown = "".join(letter if letter.isprintable() else " " for letter in text[:80])
    return f"`{shown}{'…' if len(text) > 80 else ''}`"


def listed(texts: Iterable[str], most: int = 20) -> str:
    distinct = [text for text in dict.fromkeys(texts) if text]
    return ", ".join(map(quoted, distinct[:most])) + (", …" if len(distinct) > most else "")
