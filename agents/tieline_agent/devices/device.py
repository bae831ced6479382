"""What every kind of device tells the rest of the agent, with no need of a solver."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any, ClassVar, Self, TypeAlias

from tieline_agent.devices.faults import Fault
from tieline_agent.devices.schedule import Schedule
from tieline_protocol.arrays import Floats
from tieline_protocol.cluster.timeline import Timeline
from tieline_protocol.documents.sections import Section

State: TypeAlias = Mapping[str, Any]
"""What a site hands to the next horizon, as JSON holds it. Each kind has its own keys in it."""


class Device(Section):
    """The keys of one device. Its rules are in `rules.py`, beside the module of its class."""

    TITLE: ClassVar[str]
    """What messages call this kind."""
    PRICES: ClassVar[tuple[str, ...]] = ()
    """The keys that are prices of energy, or lists of them. `price_step` rounds them."""
    PENALTIES: ClassVar[tuple[str, ...]] = ()
    """The prices of going without, which are never rounded to nothing."""

    _rolling: Any = None
    """What a rolling horizon knows of it that no key says. Each kind has its own form."""

    @property
    def title(self) -> str:
        return f"{self.TITLE} {getattr(self, 'name', '')}".strip()

    def outline(self, timeline: Timeline) -> str:
        """How its keys were read, for `check` to show after `title`."""
        return ""

    def faults(self, timeline: Timeline) -> Iterator[Fault]:
        """Contradictions among its own keys. Each cause reads on from `title`."""
        return iter(())

    def notices(self, timeline: Timeline) -> Iterator[Fault]:
        """What is legal but can hardly be meant, in the same form. It has no faults by then."""
        return iter(())

    def most_draw(self, timeline: Timeline) -> Floats | float:
        """The most MW that it can take in each step, on top of the fixed load."""
        return 0.0

    def most_supply(self, timeline: Timeline) -> Floats | float:
        """The most MW that it can give in each step, apart from the utility."""
        return 0.0

    @property
    def can_wait(self) -> bool:
        """Whether it can draw nothing after an outage, and so never needs load shed for it."""
        return False

    def end_state(self, schedule: Schedule, timeline: Timeline) -> State:
        """Its part of the state at the end of the horizon proper, if there is no outage."""
        return {}

    def starting_from(self, state: State) -> Self | None:
        """The device as that state leaves it, or None if the state should have it and does not."""
        return self

    def within_reach(self, timeline: Timeline) -> Self:
        """With the targets lowered that its measured state puts out of reach."""
        return self

    def rolled(self, rolling: object, keys: Mapping[str, object]) -> Self:
        """A copy for a rolling horizon, with these keys changed."""
        copy = self.model_copy(update=keys)
        copy._rolling = rolling
        return copy


def faults_of(device: Device, at: tuple[str | int, ...], timeline: Timeline) -> list[Fault]:
    return in_full(device, at, device.faults(timeline))


def in_full(device: Device, at: tuple[str | int, ...], faults: Iterable[Fault]) -> list[Fault]:
    """As whole sentences, placed under the device's own keys `at`."""
    return [Fault((*at, *each.at), f"{device.title} {each.cause}", each.fix) for each in faults]


def within(value: float, least: float, most: float) -> float:
    """The solver oversteps a limit by its tolerance, which the next day would refuse."""
    return float(min(max(value, least), most))
