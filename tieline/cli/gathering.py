"""Give a command its arguments and flags as one value."""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import TypeVar

FlagsT = TypeVar("FlagsT")


def gathered(command: Callable[[FlagsT], None]) -> Callable[..., None]:
    """The command takes a dataclass, and Typer sees each of its fields as a parameter."""
    (only,) = inspect.signature(command).parameters.values()
    fields = inspect.signature(only.annotation)

    @wraps(command)
    def spread(**values: object) -> None:
        command(only.annotation(**values))

    spread.__dict__["__signature__"] = fields
    spread.__annotations__ = {name: each.annotation for name, each in fields.parameters.items()}
    return spread
