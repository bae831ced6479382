"""The keys of the microgrid file, which only its owner's agent reads."""

from collections.abc import Callable
from typing import Annotated, Literal, Self, get_args, get_origin

import numpy as np
from pydantic import Field

from tieline_agent.devices.adjustable_load.keys import AdjustableLoad
from tieline_agent.devices.buffered_load.keys import BufferedLoad
from tieline_agent.devices.device import Device
from tieline_agent.devices.fields import Penalty
from tieline_agent.devices.generator.keys import Generator
from tieline_agent.devices.grid.keys import Grid
from tieline_agent.devices.inverter.keys import Inverter
from tieline_agent.devices.load.keys import BASE_TIER, Demand, LoadTier
from tieline_agent.devices.renewable.keys import Renewable
from tieline_agent.devices.storage.keys import Storage
from tieline_agent.devices.vehicle.keys import Vehicle
from tieline_agent.series import PowerSeries
from tieline_protocol.documents.sections import Section
from tieline_protocol.documents.units import Power, Price

FILE_NAME = "microgrid.yaml"


class Disclosure(Section):
    price_step: Annotated[Price, Field(gt=0)] | None = None
    """Prices are answered only in multiples of this. Without it, exactly."""
    power_step: Annotated[Power, Field(gt=0)] | None = None
    """The net load is answered only in multiples of this. Without it, exactly."""
    max_export: Power | None = None
    """Most net export that is ever offered. Without it, what the lines can carry."""
    max_import: Power | None = None
    """Most net import that is ever asked for. Without it, what the lines can carry."""
    max_questions: Annotated[int, Field(strict=True, ge=0)] | None = None
    """Most requests that are answered, over all attempts and restarts. Without it, any number."""
    min_group: Annotated[int, Field(strict=True, ge=2)] | None = None
    """On a bus, the fewest members among whom this site's answers may be summed. Without it, 3, or
    all of a smaller bus."""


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
    buffered_loads: tuple[BufferedLoad, ...] = ()
    """Loads with a tank before their demand, on top of `load`: hot water, or a cold room."""
    vehicles: tuple[Vehicle, ...] = ()
    """Batteries that are plugged in for part of the day, and must be ready when they leave."""
    inverters: tuple[Inverter, ...] = ()
    """Limits that panels and stores share."""
    disclosure: Disclosure = Disclosure()
    """Limits on what the answers to the coordinator reveal."""
    accept_loss: Annotated[bool, Field(strict=True)] = False
    """Whether to sign an agreement that, with its payment, costs more than going alone."""

    @property
    def devices(self) -> dict[tuple[str | int, ...], Device]:
        """Every device, by the keys that lead to it. The fields above are the list of kinds."""
        found: dict[tuple[str | int, ...], Device] = {}
        for key, value in self:
            if isinstance(value, Device):
                found[key,] = value
            elif key in LISTED_KINDS:
                found |= {(key, index): each for index, each in enumerate(value)}
        return found

    def with_devices(self, change: Callable[[Device], Device]) -> Self:
        """A copy in which every device has gone through `change`."""
        update: dict[str, object] = {"grid": self.grid and change(self.grid)}
        for key in LISTED_KINDS:
            if devices := getattr(self, key):
                update[key] = tuple(map(change, devices))
        return self.model_copy(update=update)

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


LISTED_KINDS: dict[str, type[Device]] = {
    key: kind
    for key, field in Microgrid.model_fields.items()
    for kind in get_args(field.annotation)
    if get_origin(field.annotation) is tuple and isinstance(kind, type)
}
