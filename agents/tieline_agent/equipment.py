"""The devices of a microgrid file. Once read, amounts are in MW, MWh, hours and currency."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, model_validator

from tieline_agent.series import PowerSeries, PriceSeries
from tieline_protocol.cluster.clock import DAY_MINUTES, Window
from tieline_protocol.documents.sections import Section
from tieline_protocol.documents.units import POWER, Dimension, Duration, Energy, Power, Price, Ramp
from tieline_protocol.errors import BadValueError

MONEY = Dimension("money", {"¤": 1.0}, "¤")
HOURLY_COST = Dimension("cost per hour", {"¤/h": 1.0}, "¤/h")
POWER_PRICE = Dimension(
    "price of power", {f"¤/{unit}": 1 / factor for unit, factor in POWER.factors.items()}, "¤/kW"
)
WHOLE_DAY = (0, DAY_MINUTES)


def _read_windows(given: object) -> object:
    if isinstance(given, bool):
        return [["00:00", "24:00"]] if given else []
    is_one = isinstance(given, list) and len(given) == 2 and not isinstance(given[0], list)
    return [given] if is_one else given


def _read_state(given: object) -> object:
    """YAML 1.1 tools turn `on` and `off` into booleans when they save a file."""
    return ("on" if given else "off") if isinstance(given, bool) else given


Money = Annotated[float, Field(ge=0), MONEY.validator(), MONEY.schema()]
HourlyCost = Annotated[float, Field(ge=0), HOURLY_COST.validator(), HOURLY_COST.schema()]
PowerPrice = Annotated[float, Field(ge=0), POWER_PRICE.validator(), POWER_PRICE.schema()]
Penalty = Annotated[Price, Field(ge=0)]
Efficiency = Annotated[float, Field(gt=0, le=1, strict=True)]
Name = Annotated[str, Field(min_length=1, max_length=200)]
Windows = Annotated[
    tuple[Window, ...],
    BeforeValidator(_read_windows, json_schema_input_type=bool | Window | list[Window]),
]


class Grid(Section):
    limit: Power | None = None
    """Most import and most export."""
    import_limit: Power | None = None
    """Most import, in place of `limit`."""
    export_limit: Power | None = None
    """Most export, in place of `limit`."""
    price: PriceSeries
    """Price of imports."""
    export_price: PriceSeries | None = None
    """What exports earn. Without it, `price`."""
    demand_charge: PowerPrice = 0.0
    """Charged once on the horizon's highest import, as far as that exceeds `peak_so_far`."""
    peak_so_far: Power = 0.0
    """The highest import that is already paid for in this billing month."""

    @property
    def most_import(self) -> float:
        return _first(self.import_limit, self.limit)

    @property
    def most_export(self) -> float:
        return _first(self.export_limit, self.limit)


class LoadTier(Section):
    name: Name
    """Name in the results."""
    share: Annotated[float, Field(gt=0, le=1, strict=True)] | None = None
    """This tier's part of `load`, from 0 to 1."""
    power: PowerSeries | None = None
    """This tier's part of `load` as a series, in place of `share`."""
    value_of_lost_load: Penalty
    """Cost of leaving this tier unserved."""


class Renewable(Section):
    name: Name
    """Name in the results."""
    power: PowerSeries
    """Power available. What is not used is spilled at no cost."""


class CostStep(Section):
    up_to: Power
    """The output at which this step ends."""
    cost: Price
    """Cost of energy within this step. It may not fall from step to step."""


class Generator(Section):
    name: Name
    """Name in the results."""
    cost: Price | None = None
    """Cost of energy."""
    cost_curve: Annotated[tuple[CostStep, ...], Field(min_length=1, max_length=20)] | None = None
    """Rising costs over bands of output from zero to `max`, in place of `cost`."""
    min: Power = 0.0
    """Least output while on."""
    max: Power
    """Most output."""
    min_up: Duration = 0.0
    """Shortest run, a whole number of commitment periods."""
    min_down: Duration = 0.0
    """Shortest rest, a whole number of commitment periods."""
    ramp: Ramp | None = None
    """Fastest change of output. Without it there is no limit."""
    start_up_cost: Money = 0.0
    """Cost of each start."""
    shut_down_cost: Money = 0.0
    """Cost of each stop."""
    no_load_cost: HourlyCost = 0.0
    """Cost of being on, whatever the output."""
    must_run: Windows = ()
    """Windows of the day in which it is on, or `true` for all day."""
    unavailable: Windows = ()
    """Windows of the day in which it is off, or `true` for all day."""
    initial_state: Annotated[Literal["on", "off"], BeforeValidator(_read_state)] | None = None
    """State before the horizon. Without it: off, free to start, and no ramp limit at first."""
    initial_time: Duration | None = None
    """How long it has been in `initial_state`. Without it, long enough to change."""
    initial_output: Power | None = None
    """Output just before the horizon, if on. Without it the first step has no ramp limit."""

    @property
    def cost_steps(self) -> list[tuple[float, float]]:
        """The output at which each band ends, and its cost."""
        curve = [(step.up_to, step.cost) for step in self.cost_curve or ()]
        return curve or [(self.max, _first(self.cost))]


class Storage(Section):
    name: Name
    """Name in the results."""
    capacity: Energy
    """Most energy held."""
    min: Power = 0.0
    """Least power while charging or discharging."""
    max: Power | None = None
    """Most power in either direction."""
    max_charge: Power | None = None
    """Most charging power, in place of `max`."""
    max_discharge: Power | None = None
    """Most discharging power, in place of `max`."""
    min_charge_time: Duration = 0.0
    """Shortest spell of charging, a whole number of commitment periods."""
    min_discharge_time: Duration = 0.0
    """Shortest spell of discharging, a whole number of commitment periods."""
    charge_efficiency: Efficiency = 1.0
    """Share of the charging energy that is stored."""
    discharge_efficiency: Efficiency = 1.0
    """Share of the energy drawn that is delivered."""
    initial_energy: Energy = 0.0
    """Energy held at the start."""
    final_energy: Energy | None = None
    """Least energy at the end of a day without outage, or `initial`. Without it, no target."""
    reserve: Energy = 0.0
    """Energy that only an outage may use."""
    wear_cost: Penalty = 0.0
    """Cost of energy discharged."""

    @model_validator(mode="before")
    @classmethod
    def _return_to_initial(cls, given: Any) -> Any:
        if isinstance(given, dict) and given.get("final_energy") == "initial":
            return {**given, "final_energy": given.get("initial_energy", "0 MWh")}
        return given

    @property
    def most_charge(self) -> float:
        return _first(self.max_charge, self.max)

    @property
    def most_discharge(self) -> float:
        return _first(self.max_discharge, self.max)


class AdjustableLoad(Section):
    name: Name
    """Name in the results."""
    min: Power = 0.0
    """Least power while on."""
    max: Power
    """Most power."""
    energy: Energy
    """Energy that it takes in each day of the horizon."""
    window: Window = WHOLE_DAY
    """When it may run, the end excluded. `[22:00, 06:00]` runs across midnight."""
    min_run: Duration = 0.0
    """Shortest run, a whole number of commitment periods."""
    unmet_cost: Penalty | None = None
    """Cost of energy that goes unmet during an outage. Without it, none may."""


def _first(*values: float | None) -> float:
    for value in values:
        if value is not None:
            return value
    raise BadValueError("a limit or a cost is missing.")
