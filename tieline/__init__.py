"""Schedule neighbouring microgrids together, sharing only prices and quantities."""

from importlib import import_module
from typing import TYPE_CHECKING

from tieline_protocol.errors import InputError
from tieline_protocol.exits import RunError

__all__ = ["InputError", "Results", "RunError", "Study", "bill", "statement"]

if TYPE_CHECKING:
    from tieline.api import Results, Study, bill, statement
else:
    # Every party's process imports this package, and must load no side but its own.
    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module 'tieline' has no attribute {name!r}")
        return getattr(import_module("tieline.api"), name)

    def __dir__() -> list[str]:
        return __all__
