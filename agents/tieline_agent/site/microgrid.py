"""The microgrid file, which only its owner's agent reads."""

from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple

import numpy as np
from pydantic import Field, ValidationError

from tieline_agent.contradictions import Fault, device_faults
from tieline_agent.equipment import (
    AdjustableLoad,
    Generator,
    Grid,
    LoadTier,
    Penalty,
    Renewable,
    Storage,
)
from tieline_agent.series import PowerSeries
from tieline_agent.site.checks import site_faults
from tieline_protocol.arrays import Floats
from tieline_protocol.cluster.cluster_file import Cluster
from tieline_protocol.cluster.timeline import Timeline
from tieline_protocol.documents.document import Document, read_document
from tieline_protocol.documents.sections import Section
from tieline_protocol.documents.units import Power, Price
from tieline_protocol.errors import InputError, Problem

FILE_NAME = "microgrid.yaml"
BASE_TIER = "load"


class Disclosure(Section):
    price_step: Annotated[Price, Field(gt=0)] | None = None
    """Prices are answered only in multiples of this. Without it, exactly."""
    max_export: Power | None = None
    """Most net export that is ever offered. Without it, what the lines can carry."""
    max_import: Power | None = None
    """Most net import that is ever asked for. Without it, what the lines can carry."""


class Demand(NamedTuple):
    name: str
    power: Floats
    value_of_lost_load: float


class Microgrid(Section):
    format: Literal[1]
    """Version of this file's format."""
    name: str
    """This microgrid's name in the cluster file."""
    value_of_lost_load: Penalty
    """Cost of unserved load, for the part of `load` that is in no tier."""
    grid: Grid | None = None
    """The link to the utility. Without it there is none."""
    load: PowerSeries
    """The whole fixed load."""
    load_tiers: tuple[LoadTier, ...] = ()
    """Parts of `load` with their own value of lost load."""
    renewables: tuple[Renewable, ...] = ()
    """Generation that costs nothing."""
    generators: tuple[Generator, ...] = ()
    """Dispatchable generators."""
    storage: tuple[Storage, ...] = ()
    """Batteries and other stores."""
    adjustable_loads: tuple[AdjustableLoad, ...] = ()
    """Loads that need a set energy inside a window, on top of `load`."""
    disclosure: Disclosure = Disclosure()
    """Limits on what the answers to the coordinator reveal."""
    accept_loss: Annotated[bool, Field(strict=True)] = False
    """Whether to sign an agreement that, with its payment, costs more than going alone."""

    @property
    def tiers(self) -> list[Demand]:
        return [
            Demand(
                tier.name,
                self.load * (tier.share or 0) if tier.power is None else tier.power,
                tier.value_of_lost_load,
            )
            for tier in self.load_tiers
        ]

    @property
    def demands(self) -> list[Demand]:
        """The fixed load in parts: first what is in no tier, then the tiers."""
        rest = np.maximum(self.load - sum(tier.power for tier in self.tiers), 0.0)
        return [Demand(BASE_TIER, rest, self.value_of_lost_load), *self.tiers]


_DEVICES: dict[str, type[Section]] = {
    "load_tiers": LoadTier,
    "generators": Generator,
    "storage": Storage,
    "adjustable_loads": AdjustableLoad,
}


def load_microgrid(folder: Path, cluster: Cluster, name: str | None = None) -> Microgrid:
    """Raises InputError with every fault found. `name` is the member that it must describe."""
    timeline = Timeline.of(cluster)
    context = {"currency": cluster.currency, "timeline": timeline, "folder": folder}
    document = read_document(folder / FILE_NAME)
    try:
        site = document.parse(Microgrid, context)
    except InputError as error:
        faults = _faults_in_readable_devices(document.data, context)
        raise InputError([*error.problems, *_placed(document, faults)]) from None
    devices = [(("grid",), site.grid)] + [
        ((key, index), device)
        for key in _DEVICES
        for index, device in enumerate(getattr(site, key))
    ]
    faults = [fault for at, device in devices for fault in device_faults(device, at, timeline)]
    faults += site_faults(site, cluster, name, devices_are_sound=not faults)
    if faults:
        raise InputError(_placed(document, faults))
    return site


def _faults_in_readable_devices(data: Any, context: dict[str, Any]) -> list[Fault]:
    """So that one misspelt key does not hide the contradictions elsewhere in the file."""
    faults: list[Fault] = []
    for key, model in _DEVICES.items():
        listed = data.get(key) if isinstance(data, dict) else None
        for index, given in enumerate(listed if isinstance(listed, list) else ()):
            with suppress(ValidationError, InputError):
                device = model.model_validate(given, context=context)
                faults += device_faults(device, (key, index), context["timeline"])
    return faults


def _placed(document: Document, faults: list[Fault]) -> list[Problem]:
    return [Problem(document.place(fault.at), fault.cause, fault.fix) for fault in faults]
