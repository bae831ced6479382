import http.client
import json
from contextlib import closing

import pytest

from tieline_protocol.errors import InputError
from tieline_protocol.monitoring.monitor import Monitor
from tieline_protocol.monitoring.server import parse_address, serve_monitor


def get(url, path):
    with closing(http.client.HTTPConnection(url.removeprefix("http://"), timeout=60)) as link:
        link.request("GET", path)
        answer = link.getresponse()
        return answer.status, answer.read().decode()


def test_it_shows_counts_gauges_and_alerts_but_no_alerts_text():
    monitor = Monitor()
    monitor.count("plan", 2)
    monitor.gauge("members_present", 3)
    for key in ("disk", "late"):
        monitor.alert(key, "private words")
    monitor.clear("late")
    with serve_monitor(monitor, "0") as url:
        metrics, health = get(url, "/metrics")[1], get(url, "/healthz")
        assert get(url, "/v1/plan")[0] == 404
    assert (health[0], json.loads(health[1])) == (
        200,
        {"healthy": True, "cause": None, "alerts": 1},
    )
    assert "private" not in metrics
    assert {
        'tieline_events_total{event="plan"} 2.0',
        "tieline_members_present 3.0",
        'tieline_alert{alert="disk"} 1.0',
        'tieline_alert{alert="late"} 0.0',
    } <= set(metrics.splitlines())


def test_health_fails_while_the_loop_is_overdue():
    monitor = Monitor()
    with serve_monitor(monitor, "0") as url:
        for within, status in ((-1, 503), (3600, 200)):
            monitor.beat(within)
            assert get(url, "/healthz")[0] == status


def test_a_port_in_use_is_refused_and_is_free_again_afterwards():
    with serve_monitor(Monitor(), "127.0.0.1:0") as url:
        get(url, "/healthz")
        with (
            pytest.raises(InputError, match="--http: cannot listen"),
            serve_monitor(Monitor(), url),
        ):
            pass
    with serve_monitor(Monitor(), url):
        assert get(url, "/healthz")[0] == 200


def test_an_address_is_on_loopback_unless_it_says_otherwise():
    assert parse_address("8080") == parse_address(":8080") == ("127.0.0.1", 8080)
    assert (parse_address("[::1]:1"), parse_address("*:1")) == (("::1", 1), ("0.0.0.0", 1))
    for text in ("", "localhost", "127.0.0.1:65536", "https://localhost:1"):
        with pytest.raises(InputError, match="Write HOST:PORT"):
            parse_address(text)
