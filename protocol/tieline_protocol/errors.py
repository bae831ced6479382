"""Errors in a user's input: the place, the cause and the way out."""

from collections.abc import Iterable
from dataclasses import dataclass


@dataclass(frozen=True)
class Problem:
    """One fault in the input. `place` is a file, with `:line` where one is known."""

    place: str
    cause: str
    fix: str = ""

    def __str__(self) -> str:
        return f"{self.place}: {self.cause}" + (f"\n{self.fix}" if self.fix else "")


class InputError(Exception):
    """Input that cannot be used, with every problem found in it."""

    def __init__(self, problems: Problem | Iterable[Problem]) -> None:
        self.problems = (problems,) if isinstance(problems, Problem) else tuple(problems)
        super().__init__(self.problems)

    def __str__(self) -> str:
        return "\n\n".join(map(str, self.problems))


class BadValueError(ValueError):
    """Raised by a validator, which knows the cause and the fix but not the file or line.

    `at` leads from the value being validated to the key at fault.
    """

    def __init__(self, cause: str, fix: str = "", at: tuple[str | int, ...] = ()) -> None:
        super().__init__(cause)
        self.cause, self.fix, self.at = cause, fix, at
