"""A worked case, and the parts that cases of several kinds share."""

from dataclasses import dataclass, field

from tests.support.studies import cluster, generator, outages


@dataclass
class Case:
    cluster: dict
    site: dict
    cost: float
    series: dict = field(default_factory=dict)
    """Values in scenario 0, by kind and quantity."""
    rules: tuple = ()
    """Constraints without which the cost would differ."""
    other: dict | None = None


def block(cost=30, **keys):
    """A generator that makes 1 MW or nothing."""
    return [generator(cost, 1, min="1 MW", **keys)]


def sun(power, **keys):
    return [{"name": "sun", "power": power, **keys}]


def one_outage(hours, at, probability=0.5, recovery="0 h", **keys):
    return cluster(hours, islanding=outages(probability, starts=[at], recovery=recovery, **keys))


OUTPUT, IMPORT, ENERGY = ("generator", "output"), ("utility", "import"), ("storage", "energy")
FULL = {"initial_energy": "100 %", "final_energy": "initial"}
WARD = [{"name": "ward", "share": 0.5, "value_of_lost_load": "5000 USD/MWh"}]
TWO_LENGTHS = {
    "durations": [{"duration": "1 h", "probability": 0.1}, {"duration": "2 h", "probability": 0.2}],
    "starts": ["00:00"],
}
