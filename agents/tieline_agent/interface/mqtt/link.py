"""The connection to the broker. A broker that is down never stops the agent: it is an alert."""

import queue
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from paho.mqtt.client import Client, MQTTMessage, MQTTv5
from paho.mqtt.enums import CallbackAPIVersion
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties
from paho.mqtt.reasoncodes import ReasonCode

from tieline_agent.interface.board import Board
from tieline_agent.interface.intake import RefusedError, take_measurement
from tieline_agent.interface.mqtt.broker import PASSWORD_VARIABLE, Broker
from tieline_agent.interface.mqtt.discovery import REPEAT_SECONDS, identifier, own_configs
from tieline_agent.interface.mqtt.outbox import Message, Outbox
from tieline_protocol import events
from tieline_protocol.errors import InputError, Problem
from tieline_protocol.transport.rate_limit import RateLimit

# The broker sends the last will after one and a half times this.
KEEP_ALIVE_SECONDS = 10
MOST_RETRY_SECONDS = 15
# The board's clock may be a simulated one, so it is looked at and not waited for.
TURN_SECONDS = 0.5
_RETAINED = (
    "the broker kept this message from earlier, so it is no new measurement.",
    "Publish measurements without the retain flag.",
)


@contextmanager
def connect_mqtt(board: Board, url: str) -> Iterator[None]:
    """Raises InputError for the URL alone. It connects, and connects again, in the background."""
    link = _Link(board, Broker.parse(url))
    link.start()
    try:
        yield
    finally:
        link.stop()


class _Link:
    """Paho's thread takes measurements in. Another sends what the outbox has."""

    def __init__(self, board: Board, broker: Broker) -> None:
        self._board, self._broker, self._outbox = board, broker, Outbox(board, broker)
        self._root = self._outbox.root
        self._is_up = self._is_stopping = self._was_refused = False
        self._wake, self._is_new = threading.Event(), threading.Event()
        self._found_configs: queue.SimpleQueue[str] = queue.SimpleQueue()
        self._measurements, self._refusals = RateLimit(), RateLimit(per_second=5, burst=50)
        self._sender = threading.Thread(target=self._send_changes, name="mqtt", daemon=True)
        # A fixed id ends a half-dead earlier connection now, whose will would else come late.
        client = Client(CallbackAPIVersion.VERSION2, identifier(self._root), protocol=MQTTv5)
        client.will_set(f"{self._root}/availability", "offline", qos=1, retain=True)
        client.reconnect_delay_set(1, MOST_RETRY_SECONDS)
        if broker.user:
            client.username_pw_set(broker.user, broker.password)
        if broker.has_tls:
            try:
                client.tls_set(broker.authority_file)
            except OSError as error:
                cause = f"the `ca` file cannot be used: {error.strerror}."
                raise InputError(Problem("--mqtt", cause, "Give a PEM certificate.")) from None
        client.on_connect, client.on_connect_fail = self._connected, self._not_reached
        client.on_subscribe, client.on_disconnect = self._subscribed, self._lost
        client.on_message = self._received
        client.suppress_exceptions = True  # one would end paho's thread for good
        self._client = client

    def start(self) -> None:
        host, port = self._broker.host, self._broker.port
        self._client.connect_async(host, port, KEEP_ALIVE_SECONDS, clean_start=True)
        self._client.loop_start()
        self._board.listeners.append(self._wake.set)
        self._sender.start()

    def stop(self) -> None:
        self._board.listeners.remove(self._wake.set)
        self._is_stopping = True
        self._wake.set()
        self._sender.join()
        with suppress(RuntimeError, ValueError):  # it is not connected
            last = self._client.publish(f"{self._root}/availability", "offline", 1, retain=True)
            last.wait_for_publish(timeout=2)
        self._client.disconnect()
        self._client.loop_stop()

    def _send_changes(self) -> None:
        repeated = time.monotonic()
        while not self._is_stopping:
            self._wake.wait(TURN_SECONDS)
            self._wake.clear()
            if not self._is_up:
                continue
            while not self._found_configs.empty():
                self._outbox.found_configs.add(self._found_configs.get())
            if is_new := self._is_new.is_set():
                self._is_new.clear()
            if is_new or time.monotonic() > repeated + REPEAT_SECONDS:
                self._outbox.forget(configs_too=is_new)
                repeated = time.monotonic()
            for message in self._outbox.changes():
                self._send(message)

    def _send(self, message: Message) -> None:
        """At most once: a queue would deliver old set-points after a break, and all is repeated."""
        properties = Properties(PacketTypes.PUBLISH)  # type: ignore[no-untyped-call]
        if message.expires_after:
            properties.MessageExpiryInterval = message.expires_after
        self._client.publish(message.topic, message.payload, 0, message.is_retained, properties)

    def _connected(self, client: Client, _: Any, __: Any, reason: ReasonCode, ___: Any) -> None:
        self._was_refused = reason.is_failure
        if reason.is_failure:
            fix = f"Check the user, {PASSWORD_VARIABLE}, and that it speaks MQTT 5."
            self._alert(f"refuses the connection: {reason}. {fix}")
            return
        topics = [f"{self._root}/measurements"]
        if prefix := self._broker.discovery:
            topics += [f"{prefix}/status", own_configs(prefix, self._root)]
        client.subscribe([(topic, 1) for topic in topics])

    def _subscribed(
        self, _: Client, __: Any, ___: int, reasons: list[ReasonCode], *_a: Any
    ) -> None:
        if reasons[0].is_failure:
            self._alert(f"does not let this user read {self._root}/measurements. Check its ACL.")
        else:
            self._board.clear("mqtt")
            events.note("mqtt", f"Connected to the MQTT broker {self._broker}, as {self._root}.")
        # Only now, so that whoever sees `online` can be heard.
        self._is_new.set()
        self._is_up = True
        self._wake.set()

    def _not_reached(self, *_: Any) -> None:
        also = ", and its certificate" * self._broker.has_tls
        self._alert(f"cannot be reached. Check that it runs, and its address{also}.")

    def _lost(self, *_: Any) -> None:
        self._is_up = False
        if not (self._is_stopping or self._was_refused):
            self._alert("has closed the connection, or stopped answering. Trying again.")

    def _alert(self, trouble: str) -> None:
        self._board.alert("mqtt", f"The MQTT broker {self._broker} {trouble}")

    def _received(self, _: Client, __: Any, message: MQTTMessage) -> None:
        if not message.payload:  # someone has cleared a retained message
            return
        if message.topic == f"{self._root}/measurements":
            self._measure(message)
        elif message.topic.endswith("/config"):
            self._found_configs.put(message.topic)
        elif message.payload == b"online":  # Home Assistant has started
            self._is_new.set()
            self._wake.set()

    def _measure(self, message: MQTTMessage) -> None:
        try:
            # The broker sets this flag only on what it kept from before the subscription.
            if message.retain:
                self._board.count("mqtt_retained")
                raise RefusedError(422, "retain", *_RETAINED)
            if not self._measurements.take():
                refused = RefusedError(429, "rate", "there are too many messages.", "Send fewer.")
                self._board.refuse("measurement", str(refused))
                raise refused
            take_measurement(self._board, bytes(message.payload))
        except RefusedError as error:
            if self._refusals.take():
                self._send(Message(f"{self._root}/refusals", error.refusal.model_dump_json()))
