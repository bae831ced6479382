"""A real mosquitto on loopback, and a client that keeps what it hears."""

import getpass
import json
import os
import shutil
import socket
import subprocess
import time
from contextlib import contextmanager, suppress

import pytest
from paho.mqtt.client import Client, MQTTv5
from paho.mqtt.enums import CallbackAPIVersion


def until(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "it did not happen"
        time.sleep(0.02)
    return found


class Mosquitto:
    def __init__(self, folder, *settings):
        search = os.pathsep.join([os.environ["PATH"], "/usr/sbin", "/usr/local/sbin"])
        if not (program := shutil.which("mosquitto", path=search)):
            pytest.skip("No MQTT broker is installed. Install mosquitto.")
        with socket.create_server(("127.0.0.1", 0)) as free:
            self.port = free.getsockname()[1]
        self.url, config = f"mqtt://127.0.0.1:{self.port}", folder / "mosquitto.conf"
        lines = [f"user {getpass.getuser()}", f"listener {self.port} 127.0.0.1", "log_dest none"]
        config.write_text("\n".join([*lines, *(settings or ["allow_anonymous true"]), ""]))
        self._command = [program, "-c", config]

    def __enter__(self):
        self._process = subprocess.Popen(self._command)
        until(self._answers)
        return self

    def __exit__(self, *_):
        self._process.kill()
        self._process.wait()

    def _answers(self):
        assert self._process.poll() is None, "mosquitto has ended"
        with suppress(OSError), socket.create_connection(("127.0.0.1", self.port)):
            return True


class Listener:
    def __init__(self):
        self.client = Client(CallbackAPIVersion.VERSION2, protocol=MQTTv5)
        self.messages = []
        self.client.on_message = lambda _, __, message: self.messages.append(message)

    def all(self, topic):
        return [each.payload.decode() for each in self.messages if each.topic == topic]

    def last(self, topic):
        return next(reversed(self.all(topic)), None)

    def json(self, topic):
        return json.loads(until(lambda: self.last(topic)))

    def send(self, topic, payload, retain=False):
        self.client.publish(topic, payload, qos=1, retain=retain).wait_for_publish(60)


@contextmanager
def listening(broker):
    listener, subscribed = Listener(), []
    listener.client.on_subscribe = lambda *_: subscribed.append(True)
    listener.client.connect("127.0.0.1", broker.port)
    listener.client.loop_start()
    try:
        listener.client.subscribe("#")
        until(lambda: subscribed)
        yield listener
    finally:
        listener.client.disconnect()
        listener.client.loop_stop()
