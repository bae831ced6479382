"""What each saved signal means to an operator."""

from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

from tieline.report.amounts import NOTICEABLE
from tieline.results.party import Signal


class Role(NamedTuple):
    label: str
    """`{}` stands for the device's name."""
    sign: int
    """1 supplies the site, -1 draws from it, and 0 is no part of the power balance."""
    colours: tuple[str, ...] = ()


_RED = ("#d0342c", "#8f1d17", "#f0766f")
# In the order of a dispatch stack, from the axis outwards.
ROLES = {
    ("renewable", "used"): Role("{}", 1, ("#58b368", "#2f8547", "#a3d9a5")),
    ("generator", "output"): Role("{}", 1, ("#e08a1e", "#f3c06b", "#a85f12", "#d9a583", "#6f4518")),
    ("storage", "discharge"): Role("{} discharging", 1, ("#8e5bb5", "#5f3585")),
    ("vehicle", "discharge"): Role("{} discharging", 1, ("#1a9a9a", "#0f6666")),
    ("utility", "import"): Role("Utility", 1, ("#b4bec9",)),
    ("neighbour", "import"): Role("From {}", 1, ("#1f6fb2", "#6db1e3", "#12446e")),
    ("load", "unserved"): Role("{} shed", 1, _RED),
    ("adjustable_load", "unserved"): Role("{} shed", 1, _RED),
    ("storage", "charge"): Role("{} charging", -1, ("#c9aee0", "#ab87cc")),
    ("vehicle", "charge"): Role("{} charging", -1, ("#93d6d6", "#5fbcbc")),
    ("load", "demand"): Role("{} (demand)", -1),
    ("adjustable_load", "power"): Role("{} (demand)", -1),
    ("buffered_load", "power"): Role("{} (demand)", -1),
    ("buffered_load", "demand"): Role("{} drawn from the tank", 0),
    ("buffered_load", "unserved"): Role("{} unmet", 0),
    ("vehicle", "unserved"): Role("{} unmet", 0),
    ("storage", "energy"): Role("{} stored", 0),
}


def _key(signal: Signal) -> tuple[str, str]:
    """A kind with no role of its own takes the first that has its quantity."""
    kind, _, quantity = signal
    if (kind, quantity) in ROLES:
        return kind, quantity
    return next((key for key in ROLES if key[1] == quantity), (kind, quantity))


def in_order(values: Collection[Signal]) -> list[Signal]:
    keys = {signal: _key(signal) for signal in values}
    return [signal for key in ROLES for signal in values if keys[signal] == key]


def role_of(signal: Signal) -> Role:
    return ROLES[_key(signal)]


def label_of(signal: Signal) -> str:
    is_base_load = signal[:2] == ("load", "load")
    return role_of(signal).label.format("Fixed load" if is_base_load else signal[1])


def only_sends(signal: Signal, values: Sequence[float]) -> bool:
    """Such a line reads better as "To B" than as a negative "From B"."""
    return signal[0] == "neighbour" and max(values) <= NOTICEABLE


def is_demand(signal: Signal) -> bool:
    return role_of(signal).sign < 0 and signal[2] != "charge"


def demand(values: Mapping[Signal, float]) -> float:
    return sum(values[signal] for signal in in_order(values) if is_demand(signal))
