"""What the broker should be told, from the board and from what it has been told already."""

import json
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

from tieline_agent.interface.board import Board
from tieline_agent.interface.mqtt.broker import Broker
from tieline_agent.interface.mqtt.discovery import configs, device_topic
from tieline_agent.rolling.setpoints import NO_PLAN, DeviceSetpoint, Setpoints

# Home Assistant refuses a longer state.
_LONGEST_STATE = 255


class Message(NamedTuple):
    topic: str
    payload: str
    is_retained: bool = False
    expires_after: int | None = None
    """Seconds after which the broker drops it."""


class Outbox:
    """For one thread."""

    def __init__(self, board: Board, broker: Broker) -> None:
        self._board, self._discovery = board, broker.discovery
        self.root = broker.root_of(board.name)
        self.found_configs: set[str] = set()
        """The topics of this site's configs on the broker, from earlier runs too."""
        self._sent: dict[str, str] = {}
        self._devices: set[str] = set()

    def forget(self, *, configs_too: bool) -> None:
        """So that it is sent again."""
        self._sent = {
            topic: payload
            for topic, payload in self._sent.items()
            if topic in self.found_configs and not configs_too
        }

    def changes(self) -> Iterator[Message]:
        for message in self._wanted():
            if self._sent.get(message.topic) != message.payload:
                self._sent[message.topic] = message.payload
                yield message

    def _wanted(self) -> Iterator[Message]:
        alerts, view, root = self._board.alerts(), self._board.view(), self.root
        told = view.setpoints
        has_plan = told.status != NO_PLAN
        if self._discovery:
            yield from self._configs(self._discovery, told)
        yield Message(f"{root}/availability", "online", is_retained=True)
        if not has_plan:
            # A time that stands still, or this would be news at every turn.
            ended = view.plan.ends if view.plan and view.plan.ends <= view.now else view.started
            told = Setpoints(status=NO_PLAN, valid_from=ended, valid_until=ended)
        left = max(math.ceil((told.valid_until - view.now).total_seconds()), 1)
        yield Message(f"{root}/setpoints", told.model_dump_json(), True, left)
        words = " ".join(each.text for each in alerts) or "OK"
        state: dict[str, Any] = {
            "valid_until": told.valid_until.isoformat(),
            "exchange_kw": told.exchange_kw,
            "utility_kw": told.utility_kw,
            "shed_kw": sum(told.shed_kw.values()),
        }
        general = {
            "status": told.status,
            "utility_up": view.outage_since is None,
            "has_alerts": bool(alerts),
            "alerts": words if len(words) <= _LONGEST_STATE else words[: _LONGEST_STATE - 1] + "…",
        }
        yield Message(
            f"{root}/state", json.dumps(general | (state if has_plan else dict.fromkeys(state)))
        )
        self._devices |= set(told.devices)
        for name in sorted(self._devices):
            # One with no set-point gets nulls, which take back its last at once.
            own = told.devices.get(name)
            values = own.model_dump() if own else dict.fromkeys(DeviceSetpoint.model_fields)
            values["valid_until"] = state["valid_until"] if own else None
            yield Message(f"{root}/{device_topic(name)}", json.dumps(values))
        if has_plan:
            self._devices = set(told.devices)

    def _configs(self, prefix: str, told: Setpoints) -> Iterator[Message]:
        wanted = configs(prefix, self.root, self._board.name, told)
        for topic, config in wanted.items():
            yield Message(topic, json.dumps(config), is_retained=True)
        # Only a plan without a device shows that it is gone, and its entities with it.
        gone = self.found_configs - set(wanted) if told.status != NO_PLAN else set()
        for topic in sorted(gone):
            self._sent.pop(topic, None)
            yield Message(topic, "", is_retained=True)
        self.found_configs = (self.found_configs - gone) | set(wanted)
