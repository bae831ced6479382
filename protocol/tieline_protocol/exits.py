"""How a command ends. docs/commands.md gives the remedy for each code."""

from enum import IntEnum


class ExitCode(IntEnum):
    OK = 0
    FAILED = 1
    BAD_INPUT = 2
    NOT_CONVERGED = 3
    REFUSED = 4
    ALONE = 5
    UNCONFIRMED = 6


class RunError(Exception):
    """A run that cannot go on. The message says what happened and what to do."""

    def __init__(self, message: str, code: ExitCode = ExitCode.FAILED) -> None:
        super().__init__(message)
        self.code = code
