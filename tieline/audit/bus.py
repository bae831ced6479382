"""A member of a bus: whether its rows resemble its load, and with whom they were summed."""

from statistics import NormalDist
from typing import Any

import numpy as np

from tieline.audit.tallies import is_readable
from tieline.audit.traffic import Traffic
from tieline_agent.site.microgrid import Microgrid
from tieline_protocol.arrays import Floats
from tieline_protocol.cluster.feeder import Feeder
from tieline_protocol.messages.fixed_point import Words
from tieline_protocol.messages.sharing import Introduction, Roll, Tally

# Of so many audits of pure noise, one finds a row beyond chance.
AUDITS_A_FALSE_ALARM = 10_000
# Any two numbers correlate perfectly with any other two.
LEAST_COLUMNS = 3
# Nearer than this to the median a normal score is linear, and a double would lose its digits.
LINEAR_SHARE = 1e-6
ANGLES = np.linspace(0, np.pi / 2, 100_001)


def bus_figures(traffic: Traffic, site: Microgrid, feeder: Feeder) -> dict[str, Any]:
    replies = [reply for _, reply in traffic.exchanges.values()]
    tallies = [each for each in replies if isinstance(each, Tally)]
    rows = [each.rows for each in tallies if each.rows.shape[1] == len(feeder.places)]
    sent = np.concatenate([np.zeros((0, len(feeder.places)), np.uint64), *rows])
    return {
        "name": feeder.bus.name,
        "tallies": len(tallies),
        "tallies_unmasked": sum(map(is_readable, tallies)),
        "keys_unsigned": any(isinstance(e, Introduction) and not e.signature for e in replies),
        "rows": len(sent),
        "resemblance": resemblance(sent, site, feeder),
        "groups": _groups(traffic, feeder),
    }


def resemblance(rows: Words, site: Microgrid, feeder: Feeder) -> dict[str, Any] | None:
    """Correlates each row's traded and metered columns with the load and with the net load.

    Uniform integers have normal scores, whose correlation with any series has a known law. None
    if there is no row, or no load that varies.
    """
    loads = np.unique([site.load, site.load - sum(each.power for each in site.renewables)], axis=0)
    scores, found, laws = _normal_scores(rows), [], []
    for part in (feeder.traded, feeder.metered):
        for load in loads[:, feeder.steps[part]]:
            if len(rows) and len(load) >= LEAST_COLUMNS and np.ptp(load):
                found.append(np.abs(_centred(scores[:, part]) @ _centred(load)))
                laws.append(np.sin(ANGLES) ** (len(load) - LEAST_COLUMNS))
    if not found:
        return None
    # Noise lies at an angle to the load with these densities, and the cosine is the correlation.
    sizes, densities = np.array(found), np.array(laws) / np.sum(laws, axis=1, keepdims=True)
    risk = 1 / AUDITS_A_FALSE_ALARM / sizes.size
    limits = np.cos(ANGLES[(densities.cumsum(axis=1) < risk).sum(axis=1)])
    return {
        "rows_beyond_chance": int((sizes > limits[:, None]).any(axis=0).sum()),
        "strongest": float(sizes.max()),
        "strongest_by_chance": float(limits.max()),
        "mean": float(sizes.mean()),
        "mean_by_chance": float((densities @ np.cos(ANGLES)).mean()),
    }


def _normal_scores(words: Words) -> Floats:
    shares = words.view(np.int64) / 2.0**64
    places = np.clip(0.5 + shares, 2.0**-53, 1 - 2.0**-53)
    scores = np.vectorize(NormalDist().inv_cdf, otypes=[float])(places)
    is_small = np.abs(shares) < LINEAR_SHARE
    return np.asarray(np.where(is_small, shares * np.sqrt(2 * np.pi), scores))


def _centred(rows: Floats) -> Floats:
    """Of length 1, or 0 for a level row."""
    rows = (rows - rows.mean(axis=-1, keepdims=True)) * (np.ptp(rows, axis=-1, keepdims=True) > 0)
    lengths = np.linalg.norm(rows, axis=-1, keepdims=True)
    return np.asarray(rows / np.where(lengths > 0, lengths, 1))


def _groups(traffic: Traffic, feeder: Feeder) -> list[dict[str, Any]]:
    """The first group that was named, and each that differs from the one before."""
    groups: list[dict[str, Any]] = []
    for turn, (request, reply) in traffic.exchanges.items():
        if isinstance(request, Roll):
            group = {
                "members": request.members,
                "missing": [name for name in feeder.bus.members if name not in request.members],
                "refused": not isinstance(reply, Tally),
            }
            if not groups or any(groups[-1][key] != value for key, value in group.items()):
                groups.append({"attempt": turn.attempt} | group)
    return groups
