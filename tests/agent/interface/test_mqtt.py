import json
import logging
import re
import subprocess
import sys
from dataclasses import replace
from urllib.parse import unquote

import jinja2
import pytest

from tests.support.bad_measurements import BAD_MEASUREMENTS
from tests.support.broker import Mosquitto, listening, until
from tests.support.plans import ODD_DEVICE, ODD_SITE, at, home_board, state_of
from tieline_agent.interface.mqtt.broker import Broker
from tieline_agent.interface.mqtt.link import connect_mqtt
from tieline_protocol.errors import InputError

MEASUREMENTS, SETPOINTS, REFUSALS, AVAILABILITY = (
    f"tieline/A/{each}" for each in ("measurements", "setpoints", "refusals", "availability")
)


@pytest.fixture
def broker(tmp_path):
    with Mosquitto(tmp_path) as running:
        yield running


@pytest.fixture
def heard(broker):
    with listening(broker) as listener:
        yield listener


def alert(board):
    return next((each.text for each in board.alerts() if each.key == "mqtt"), "")


def configs(heard):
    last = {each.topic: each.payload for each in heard.messages if each.topic.endswith("/config")}
    return {topic: json.loads(payload) for topic, payload in last.items() if payload}


def shown(heard):
    """Each entity's state, worked out as Home Assistant does."""
    return {
        each["name"]: jinja2.Template(
            each["value_template"], undefined=jinja2.StrictUndefined
        ).render(value_json=heard.json(each["state_topic"]))
        for each in configs(heard).values()
    }


def test_set_points_follow_the_clock_an_outage_and_the_plans_end(tmp_path, broker, heard):
    board, clock = home_board(tmp_path)
    with connect_mqtt(board, broker.url):
        assert heard.json(SETPOINTS) == board.setpoints().model_dump(mode="json")
        assert heard.json("tieline/A/devices/battery")["power_kw"] == -4
        with listening(broker) as late:
            kept = until(lambda: [each for each in late.messages if each.topic == SETPOINTS])[0]
            assert kept.retain
            assert 0 < kept.properties.MessageExpiryInterval <= 1800
        clock.hours = 2
        until(lambda: heard.json(SETPOINTS)["exchange_kw"] == -1)
        heard.send(MEASUREMENTS, '{"utility_up": false}')
        until(lambda: heard.json(SETPOINTS)["outage"] == "playbook")
        clock.hours = 4
        until(lambda: heard.json("tieline/A/devices/battery")["power_kw"] is None)
        assert (heard.json(SETPOINTS)["status"], heard.json(SETPOINTS)["devices"]) == ("none", {})
        assert heard.last(AVAILABILITY) == "online"
    until(lambda: heard.last(AVAILABILITY) == "offline")
    assert alert(board) == ""


def test_a_bad_measurement_is_refused_as_over_http(tmp_path, broker, heard):
    board, _ = home_board(tmp_path)
    before = state_of(board)
    with connect_mqtt(board, broker.url):
        until(lambda: heard.last(AVAILABILITY))
        for body, *_ in BAD_MEASUREMENTS:
            heard.send(MEASUREMENTS, body)
        until(lambda: len(heard.all(REFUSALS)) == len(BAD_MEASUREMENTS))
    for text, (_, _, place, cause) in zip(heard.all(REFUSALS), BAD_MEASUREMENTS, strict=True):
        assert place in (None, json.loads(text)["place"])
        assert cause in json.loads(text)["cause"]
    assert state_of(board) == before


def test_a_retained_message_counts_only_as_it_is_sent(tmp_path, broker, heard):
    board, _ = home_board(tmp_path)
    heard.send(MEASUREMENTS, '{"utility_up": false}', retain=True)
    with connect_mqtt(board, broker.url):
        assert "no new measurement" in heard.json(REFUSALS)["cause"]
        assert (board.outage_since, board.take_measurements()) == (None, [])
        heard.send(MEASUREMENTS, '{"load_kw": 2}', retain=True)
        assert [each.load_kw for each in until(board.take_measurements)] == [2]


def test_home_assistant_finds_every_device_whatever_its_name(tmp_path, broker, heard):
    board, _ = home_board(tmp_path, ODD_SITE, ODD_DEVICE)
    with connect_mqtt(board, broker.url):
        until(lambda: any(each.topic.endswith("/state") for each in heard.messages))
        states, found = shown(heard), configs(heard)
        assert states[f"{ODD_DEVICE} set-point"] == "-4.0"
        assert (states["Plan"], states["Problem"], states["Utility"]) == ("agreed", "False", "True")
        assert len({each["unique_id"] for each in found.values()}) == len(found) == 12
        for topic, config in found.items():
            assert re.fullmatch(r"homeassistant/(binary_)?sensor(/[a-zA-Z0-9_-]+){2}/config", topic)
            assert re.fullmatch(r"\{\{ value_json\.\w+ }}", config["value_template"])
            assert heard.last(config["availability_topic"]) == "online"
            assert (
                config["device"]["name"] == unquote(config["state_topic"].split("/")[1]) == ODD_SITE
            )
        heard.send("homeassistant/status", "online")
        until(lambda: len(heard.all(topic)) == 2)


def test_the_entities_of_a_device_that_has_gone_are_removed(tmp_path, broker, heard):
    for battery in ("old", "new"):
        board, _ = home_board(tmp_path / battery, battery=battery)
        with connect_mqtt(board, broker.url):
            wanted = {f"{battery} planned level"}
            until(
                lambda wanted=wanted: (
                    wanted
                    == {each["name"] for each in configs(heard).values() if "level" in each["name"]}
                )
            )


def test_a_broker_that_is_down_is_an_alert_until_it_is_back(tmp_path):
    board, _ = home_board(tmp_path)
    broker = Mosquitto(tmp_path)
    with connect_mqtt(board, f"{broker.url}/home/energy?discovery=off"):
        assert "cannot be reached" in until(lambda: alert(board))
        for run in ("r2", "r3"):
            board.publish(replace(board.plan(), run=run, holds_from=at(0.5)))
            with broker, listening(broker) as heard:
                assert heard.json("home/energy/A/setpoints")["run"] == run
                assert (alert(board), configs(heard)) == ("", {})
            until(lambda: alert(board))


def test_a_killed_agent_leaves_its_last_will(broker, heard):
    program = (
        "import sys\nfrom tieline_agent.interface.board import Board\n"
        "from tieline_agent.interface.mqtt.link import connect_mqtt\n"
        "with connect_mqtt(Board('A'), sys.argv[1]): sys.stdin.read()"
    )
    with subprocess.Popen(
        [sys.executable, "-c", program, broker.url], stdin=subprocess.PIPE
    ) as agent:
        try:
            until(lambda: heard.last(AVAILABILITY) == "online", seconds=180)
        finally:
            agent.kill()
    until(lambda: heard.last(AVAILABILITY) == "offline")
    assert heard.all(AVAILABILITY)[-2:] == ["online", "offline"]


def test_tls_and_a_password_from_the_environment(tmp_path, monkeypatch, caplog):
    key, certificate, passwords = (tmp_path / each for each in ("key", "certificate", "passwords"))
    make = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=broker"
    names = ["-addext", "subjectAltName=IP:127.0.0.1", "-keyout", key, "-out", certificate]
    subprocess.run([*make.split(), *names], check=True, capture_output=True)
    lines = [f"certfile {certificate}", f"keyfile {key}", f"password_file {passwords}"]
    broker, board = Mosquitto(tmp_path, *lines), home_board(tmp_path)[0]
    passwords.write_text("site:right-word\n")
    subprocess.run(["mosquitto_passwd", "-U", passwords], check=True, capture_output=True)
    url = f"mqtts://site@127.0.0.1:{broker.port}"
    with broker, caplog.at_level(logging.DEBUG):
        for options, password, trouble in (
            ("", "right-word", "and its certificate"),
            (f"?ca={certificate}", "wrong-word", "refuses the connection: Not authorized"),
            (f"?ca={certificate}", "right-word", None),
        ):
            monkeypatch.setenv("TIELINE_MQTT_PASSWORD", password)
            with connect_mqtt(board, url + options):
                until(lambda told=trouble: told in alert(board) if told else not alert(board))
    assert "Connected to the MQTT broker" in caplog.text
    assert "-word" not in caplog.text


@pytest.mark.parametrize(
    ("url", "message"),
    [
        ("mqtt://me:hidden@127.0.0.1", "set TIELINE_MQTT_PASSWORD"),
        ("me:hidden@127.0.0.1", "not a broker's URL"),
        ("mqtt://me:hidden/1@127.0.0.1", "not a broker's URL"),
        ("mqtt://127.0.0.1?password=hidden", "unknown"),
        ("mqtt://127.0.0.1:99999", "not a broker's URL"),
        ("mqtt://127.0.0.1/a/+", "prefix"),
        ("mqtt://127.0.0.1/a/#", "not a broker's URL"),
        ("mqtt://127.0.0.1?ca=file", "mqtts://"),
    ],
)
def test_a_bad_url_is_refused_and_not_repeated(url, message):
    with pytest.raises(InputError, match=message) as refusal:
        Broker.parse(url)
    assert "hidden" not in str(refusal.value)
