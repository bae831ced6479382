"""The microgrid file. Once read, amounts are in MW, MWh, hours and currency per MWh."""

import re
from pathlib import Path
from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from tieline_agent.series import PowerSeries, PriceSeries
from tieline_protocol.cluster import Cluster
from tieline_protocol.documents import Section, read_document
from tieline_protocol.errors import BadValueError
from tieline_protocol.timeline import Timeline
from tieline_protocol.units import Duration, Energy, Power, Price, Ramp

FILE_NAME = "microgrid.yaml"


def _read_clock(text: object) -> int:
    match = re.fullmatch(r"(\d{1,2}):([0-5]\d)", str(text))
    if match is None or (minutes := int(match[1]) * 60 + int(match[2])) > 24 * 60:
        raise BadValueError(f"`{text}` is not a time of day.", "Write `00:00` to `24:00`.")
    return minutes


MinuteOfDay = Annotated[int, BeforeValidator(_read_clock)]
Efficiency = Annotated[float, Field(gt=0, le=1, strict=True)]


class Grid(Section):
    limit: Power
    price: PriceSeries


class Renewable(Section):
    name: str
    power: PowerSeries


class Generator(Section):
    name: str
    cost: Price
    min: Power = 0.0
    max: Power
    min_up: Duration = 0.0
    min_down: Duration = 0.0
    ramp: Ramp | None = None


class Storage(Section):
    name: str
    capacity: Energy
    min: Power = 0.0
    max: Power
    min_charge_time: Duration = 0.0
    min_discharge_time: Duration = 0.0
    charge_efficiency: Efficiency = 1.0
    discharge_efficiency: Efficiency = 1.0
    initial_energy: Energy = 0.0


class AdjustableLoad(Section):
    name: str
    min: Power = 0.0
    max: Power
    energy: Energy
    window: tuple[MinuteOfDay, MinuteOfDay] = (0, 24 * 60)
    min_run: Duration = 0.0


class Microgrid(Section):
    format: Literal[1]
    name: str
    value_of_lost_load: Price
    grid: Grid
    load: PowerSeries
    renewables: tuple[Renewable, ...] = ()
    generators: tuple[Generator, ...] = ()
    storage: tuple[Storage, ...] = ()
    adjustable_loads: tuple[AdjustableLoad, ...] = ()


def load_microgrid(folder: Path, cluster: Cluster) -> Microgrid:
    context = {"currency": cluster.currency, "timeline": Timeline.of(cluster), "folder": folder}
    return read_document(folder / FILE_NAME).parse(Microgrid, context)
