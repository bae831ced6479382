"""What a live agent needs after a restart: its agreements, and the site's measured history."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import fields
from pathlib import Path
from typing import Any

import msgpack
import numpy as np

from tieline_agent.devices.schedule import Schedule, Signal
from tieline_agent.live.agreements import Agreements, Held
from tieline_agent.rolling.plan import PlanInForce
from tieline_agent.site.deal import Allowance, Deal
from tieline_agent.site.microgrid import Microgrid
from tieline_protocol import events
from tieline_protocol.cluster.cluster_file import Cluster
from tieline_protocol.cluster.rolling import cluster_at
from tieline_protocol.errors import InputError, Problem
from tieline_protocol.messages.live import Call
from tieline_protocol.storage.files import write_bytes
from tieline_protocol.wall_clock import moment

AGREEMENTS_FILE, HISTORY_FILE = "agreements.bin", "history.bin"
FORMAT = 1
_ARRAY = 1


class Store:
    def __init__(self, folder: Path, cluster: Cluster, digest: bytes) -> None:
        self._path, self._cluster, self._digest = folder / AGREEMENTS_FILE, cluster, digest
        self._written: object = None

    def keep(self, agreements: Agreements) -> None:
        """They are on the disk when this returns."""
        outage = agreements.outage_since and agreements.outage_since.timestamp()
        state = list(agreements.agreed), list(agreements.promised), agreements.left_from, outage
        if state == self._written:
            return
        content = {
            "format": FORMAT,
            "cluster": self._digest,
            "agreed": list(map(_packed, agreements.agreed)),
            "promised": list(map(_packed, agreements.promised)),
            "left_from": agreements.left_from,
            "outage_since": outage,
        }
        write_bytes(self._path, msgpack.packb(content, default=_pack_array))
        self._written = state

    def recall(self, member: str, site_at: Callable[[Cluster], Microgrid]) -> Agreements:
        if not self._path.exists():
            return Agreements(member)
        with reading(self._path):
            content = msgpack.unpackb(self._path.read_bytes(), ext_hook=_unpack_array)
            if content["format"] > FORMAT:
                cause = f"the file has format {content['format']}; this Tieline reads {FORMAT}."
                raise InputError(Problem(str(self._path), cause, "Upgrade Tieline."))
            outage = content["outage_since"] and moment(content["outage_since"])
            if content["cluster"] != self._digest:
                message = "The cluster file has changed, so the agreements made under it lapse."
                events.warn("lapsed", message)
                return Agreements(member, outage_since=outage)
            agreed, promised = (
                [self._unpacked(each, site_at) for each in content[key]]
                for key in ("agreed", "promised")
            )
            return Agreements(member, agreed, promised, float(content["left_from"]), outage)

    def _unpacked(self, packed: dict[str, Any], site_at: Callable[[Cluster], Microgrid]) -> Held:
        call, parts = Call(**packed["call"]), packed["schedule"]
        cluster = cluster_at(self._cluster, moment(call.start))
        for key in ("dispatch", "states", "slot_states"):
            parts[key] = {Signal(*signal): values for signal, values in parts[key]}
        allowance = packed["allowance"] and Allowance(*packed["allowance"])
        imports, prices, payment = packed["deal"]
        deal = Deal(Schedule(**parts), imports, prices, payment, allowance=allowance)
        status, holds_from, run = packed["status"], moment(packed["holds_from"]), call.run.hex()
        return Held(call, PlanInForce(deal, site_at(cluster), cluster, status, holds_from, run))


@contextmanager
def reading(path: Path) -> Iterator[None]:
    try:
        yield
    except (KeyError, IndexError, TypeError, ValueError):
        fix = "Restore it. Or move it away, and the agent starts without what it held."
        raise InputError(Problem(str(path), "this file is damaged.", fix)) from None


def _packed(held: Held) -> dict[str, Any]:
    deal = held.plan.deal
    parts = {each.name: getattr(deal.schedule, each.name) for each in fields(Schedule)}
    return {
        "call": held.call.model_dump(),
        "status": held.plan.status,
        "holds_from": held.holds_from,
        "schedule": {k: list(v.items()) if isinstance(v, dict) else v for k, v in parts.items()},
        "deal": [deal.imports, deal.prices, deal.payment],
        "allowance": deal.allowance and [deal.allowance.limits, deal.allowance.prices],
    }


def _pack_array(values: Any) -> msgpack.ExtType:
    array = np.asarray(values)
    return msgpack.ExtType(_ARRAY, msgpack.packb([array.dtype.str, array.shape, array.tobytes()]))


def _unpack_array(_: int, packed: bytes) -> Any:
    kind, shape, content = msgpack.unpackb(packed)
    return np.frombuffer(content, kind).reshape(shape).copy()
