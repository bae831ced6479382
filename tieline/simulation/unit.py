"""What every simulated device has in common. Power is in MW, positive into the site's balance."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import ClassVar, Generic, NamedTuple, TypeVar

from tieline_agent.devices.device import Device
from tieline_agent.rolling.measurement import KILO, DeviceReading
from tieline_agent.rolling.setpoints import DeviceSetpoint
from tieline_protocol.cluster.timeline import Timeline

# Less than this, in MW or MWh, is rounding.
TINY = 1e-9

KeysT = TypeVar("KeysT", bound=Device)


class Moment(NamedTuple):
    timeline: Timeline
    step: int
    utility_up: bool
    value_of_lost_load: float

    @property
    def hours(self) -> float:
        return self.timeline.step_hours


@dataclass
class Done:
    """What a device did in a step."""

    reading: DeviceReading
    quantities: dict[str, float] = field(default_factory=dict)
    """As a schedule names them."""
    cost: float = 0.0


class Unit(ABC, Generic[KeysT]):
    """In each step it is opened, then moved between `least` and `most`, and then closed."""

    KIND: ClassVar[str]
    """As in a schedule's signals."""
    keys: KeysT
    now: Moment
    power = least = most = 0.0
    energy: float | None = None
    """MWh that it holds, if it holds any."""

    def open(self, keys: KeysT, now: Moment, setpoint: DeviceSetpoint | None) -> float:
        """Returns the power that it aims for. `keys` have the step's true series."""
        self.keys, self.now, self.power = keys, now, 0.0
        self.least, self.most = self.reach()
        return self.own_rule() if setpoint is None else self.told(setpoint)

    @abstractmethod
    def reach(self) -> tuple[float, float]:
        """The least and the most power that it can have in this step."""

    def told(self, setpoint: DeviceSetpoint) -> float:
        return setpoint.power_kw / KILO

    def own_rule(self) -> float:
        return 0.0

    @abstractmethod
    def close(self) -> Done: ...
