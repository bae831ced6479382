"""The work that every party would repeat, and that needs no file of a study."""

import pkgutil
import sys
from contextlib import suppress
from functools import cache
from importlib import import_module

from pydantic import BaseModel

# Libraries load these at first use.
_LATE_MODULES = ("numpy.ma", "encodings.idna", "encodings.utf_8_sig", "importlib.readers")


def warm_up(command: str) -> None:
    if command != "agent" and "tieline_agent" in sys.modules:
        raise RuntimeError("The coordinator must be forked before the agent's code is loaded.")
    _warm_up_shared()
    if command == "agent":
        _warm_up_agent()


@cache
def _warm_up_shared() -> None:
    with suppress(Exception):  # a party meets the fault again, and knows what to make of it
        from tieline_protocol.cluster.cluster_file import Cluster
        from tieline_protocol.messages.codec import prepare_decoding
        from tieline_protocol.messages.fields import Message

        Cluster.model_rebuild()
        _build_kinds_of(Message)
        prepare_decoding()
        for name in ("tieline_protocol.transport.keys", "tieline.report.cluster"):
            import_module(name)
        from tieline.report.pages import compile_templates

        compile_templates("page.html", "parts.html")


@cache
def _warm_up_agent() -> None:
    with suppress(Exception):
        from tieline_agent.site.microgrid import Microgrid

        package = import_module("tieline_agent")
        for module in pkgutil.walk_packages(package.__path__, "tieline_agent."):
            import_module(module.name)
        Microgrid.model_rebuild()
        for name in ("tieline.report.owner", *_LATE_MODULES):
            import_module(name)
        from tieline.report.pages import compile_templates

        compile_templates("owner.html")


def _build_kinds_of(model: type[BaseModel]) -> None:
    for kind in model.__subclasses__():
        kind.model_rebuild()
        _build_kinds_of(kind)
