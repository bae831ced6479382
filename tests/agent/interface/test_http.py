import http.client
import json
import logging
import re
import socket
import stat
from contextlib import ExitStack, closing
from typing import NamedTuple
from urllib.parse import quote, urlsplit

import jsonschema
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from prometheus_client.parser import text_string_to_metric_families

from tests.support.bad_measurements import BAD_MEASUREMENTS
from tests.support.plans import ODD_DEVICE, ODD_SITE, at, home_board, state_of
from tieline_agent.interface.http import access, routes
from tieline_agent.interface.http.openapi import description
from tieline_agent.interface.serving import serve_site
from tieline_protocol.errors import InputError
from tieline_protocol.monitoring.server import MOST_CONNECTIONS

TOKEN = "a-token-of-twenty-four-c"
DESCRIPTION = description(needs_token=True)


class Answer(NamedTuple):
    status: int
    body: object
    headers: object


def conforms(body, schema):
    schema = schema | {"components": DESCRIPTION["components"]}
    jsonschema.Draft202012Validator(schema).validate(body)


def ask(url, path, body=None, token=TOKEN, method=None, **headers):
    """Every answer from a described route is held to the description."""
    method = method or ("GET" if body is None else "PUT")
    body = json.dumps(body).encode() if isinstance(body, dict) else body
    headers |= {"Authorization": f"Bearer {token}"} if token else {}
    with closing(http.client.HTTPConnection(urlsplit(url).netloc, timeout=60)) as connection:
        connection.request(method, path, body, headers)
        answer = connection.getresponse()
        text, media_type = answer.read().decode(), answer.headers.get_content_type()
    found = json.loads(text) if media_type == "application/json" else text
    route = re.sub("(?<=/v1/series/).+", "{name}", path)
    if described := DESCRIPTION["paths"].get(route, {}).get(method.lower()):
        conforms(found, described["responses"][str(answer.status)]["content"][media_type]["schema"])
    return Answer(answer.status, found, answer.headers)


def connect(url):
    return socket.create_connection((urlsplit(url).hostname, urlsplit(url).port), timeout=60)


@pytest.fixture
def site(tmp_path):
    board, clock = home_board(tmp_path)
    with routes.serve_http(board, "127.0.0.1:0", TOKEN) as url:
        yield url, board, clock


def test_set_points_follow_the_clock_and_lapse_with_the_plan(site):
    url, _, clock = site
    first = ask(url, "/v1/setpoints").body
    assert (first["status"], first["valid_until"]) == ("agreed", "2026-06-01T01:00:00Z")
    assert first["devices"]["battery"]["power_kw"] == -4
    clock.hours = 2
    assert ask(url, "/v1/setpoints").body["exchange_kw"] == -1
    assert ask(url, "/healthz", token=None).status == 200
    clock.hours = 4
    assert [ask(url, path).status for path in ("/v1/setpoints", "/v1/plan", "/healthz")] == [
        503
    ] * 3
    assert "No plan is in force" in ask(url, "/").body


def test_the_plan_has_every_step_its_prices_and_the_playbooks(site):
    plan = ask(site[0], "/v1/plan").body
    assert [each["price_per_kwh"] for each in plan["steps"]] == [0.1, 0.2, 0.4, 0.15]
    assert plan["steps"][2]["exchange_prices_per_kwh"] == {"B": 0.3}
    assert [each["steps"][0]["utility_kw"] for each in plan["playbooks"]] == [0] * 4


def test_the_description_has_every_route_and_its_examples_work(site):
    url, board, _ = site
    assert ask(url, "/openapi.json", token=None).body == DESCRIPTION
    table = routes.Routes(board, access.Access(TOKEN, "127.0.0.1")).table()
    served = {(re.sub(":.*}", "}", each.path), each.method.lower()) for each in table}
    described = {(path, way) for path, ways in DESCRIPTION["paths"].items() for way in ways}
    assert served - described == {("/", "post")}  # the page's own form
    for schema in DESCRIPTION["components"]["schemas"].values():
        jsonschema.Draft202012Validator.check_schema(schema)
    for path, way in described:
        route, body = DESCRIPTION["paths"][path][way], None
        if way == "put":
            content = route["requestBody"]["content"]["application/json"]
            conforms(body := content["example"], content["schema"])
        path = path.replace("{name}", "load")
        assert ask(url, path, body, method=way.upper()).status == 200
        for token in (None, TOKEN[:-1], "é"):
            answer = ask(url, path, body, token, way.upper())
            assert answer.status == (200 if "security" in route else 401)
    assert (len(board.take_measurements()), len(board.take_series())) == (1, 2)


def test_a_bad_measurement_is_refused_with_its_place_and_changes_nothing(site):
    url, board, _ = site
    before = state_of(board)
    for body, status, place, cause in BAD_MEASUREMENTS:
        answer = ask(url, "/v1/measurements", body)
        assert (answer.status, answer.body["place"]) == (status, place or answer.body["place"])
        assert cause in answer.body["cause"]
        assert answer.body["fix"]
        assert state_of(board) == before
        assert answer.body["cause"] in ask(url, "/v1/status").body["alerts"][0]["text"]


_VALUES = st.none() | st.booleans() | st.floats() | st.integers(-5, 5) | st.text(max_size=3)
_KEYS = "time load_kw utility_up devices battery roof energy_kwh power_kw unit times values x"
_BODIES = st.recursive(
    _VALUES | st.sampled_from(["kW", at(0.4).isoformat()]),
    lambda inner: (
        st.lists(inner, max_size=2)
        | st.dictionaries(st.sampled_from(_KEYS.split()), inner, max_size=3)
    ),
    max_leaves=6,
)


@settings(
    max_examples=80,
    derandomize=True,
    deadline=None,
    suppress_health_check=[HealthCheck.function_scoped_fixture, HealthCheck.too_slow],
)
@given(st.sampled_from(["/v1/measurements", "/v1/series/load"]), _BODIES)
def test_any_body_gets_a_described_answer(site, path, body):
    url, board, _ = site
    before = state_of(board)
    status = ask(url, path, json.dumps(body).encode()).status
    assert (state_of(board) == before) == (status != 200)


def test_a_series_is_converted_from_its_unit_and_reaches_the_next_plan(site):
    url, board, _ = site
    times = [at(hours).isoformat() for hours in (1, 2)]
    for name, unit, values in (("price", "USD/MWh", [70, -5]), ("roof", "W", [500, 0])):
        body = {"unit": unit, "times": times, "values": values}
        assert ask(url, f"/v1/series/{name}", body).status == 200
    for each in board.take_series():
        board.site.set_series(*each)
    planned = board.site.site_at(board.plan().cluster)
    assert planned.grid.price == pytest.approx([100, 70, -5, 150])
    assert planned.renewables[0].power == pytest.approx([0, 0.0005, 0, 0])
    assert ask(url, "/v1/series/price", method="DELETE").status == 200
    assert ask(url, "/v1/series/pric", method="DELETE").status == 404
    board.site.set_series(*board.take_series()[0])
    planned = board.site.site_at(board.plan().cluster)
    assert planned.grid.price == pytest.approx([100, 200, 400, 150])
    assert planned.renewables[0].power == pytest.approx([0, 0.0005, 0, 0])


def test_a_bad_series_is_refused_and_changes_nothing(site):
    url, board, _ = site
    sound = {"unit": "kW", "times": [at(1).isoformat(), at(2).isoformat()], "values": [1, 2]}
    for name, change, status, place in (
        ("lod", {}, 404, "path"),
        ("price", {}, 422, "unit"),
        ("price", {"unit": "EUR/kWh"}, 422, "unit"),
        ("load", {"values": [1]}, 422, "values"),
        ("load", {"values": [1, -1]}, 422, "values"),
        ("load", {"values": [3, 2800]}, 422, "values.1"),
        ("roof", {"values": [4200, 0]}, 422, "values.0"),
        ("load", {"unit": "MW", "values": [1, 1e308]}, 422, "values"),
        ("load", {"times": sound["times"][::-1]}, 422, "times"),
        ("load", {"times": ["2026-06-01T01:00", "2026-06-01T02:00"]}, 422, "times.0"),
        ("load", {"times": ["2025-06-01T01:00Z", "2025-06-01T02:00Z"]}, 422, "times.0"),
        ("load", {"values": [0.123456] * 200_000}, 413, "body"),
    ):
        answer = ask(url, f"/v1/series/{name}", sound | change)
        assert (answer.status, answer.body["place"]) == (status, place)
    assert board.take_series() == []


def test_odd_names_stay_text_in_paths_bodies_and_labels(tmp_path):
    board, _ = home_board(tmp_path, ODD_SITE, ODD_DEVICE)
    with routes.serve_http(board, "0", TOKEN) as url:
        assert (
            ask(url, "/v1/measurements", {"devices": {ODD_DEVICE: {"energy_kwh": 2}}}).status == 200
        )
        assert ODD_DEVICE in ask(url, "/v1/setpoints").body["devices"]
        body = {"unit": "kW", "times": [at(1).isoformat()], "values": [1]}
        assert "<img" in ask(url, f"/v1/series/{quote(ODD_DEVICE, safe='')}", body).body["cause"]
        families = text_string_to_metric_families(ask(url, "/metrics").body)
    found = {(at.name, *at.labels.values()): at.value for each in families for at in each.samples}
    assert found["tieline_setpoint_watts", ODD_DEVICE] == -4000
    assert found["tieline_measured_energy_joules", ODD_DEVICE] == 7.2e6
    assert found["tieline_site_info", ODD_SITE] == found["tieline_plan_status", "agreed"] == 1
    assert found["tieline_alert", "input_refused"] == 1
    assert found["tieline_events_total", "measurement_accepted"] == 1


def test_a_flood_is_refused_and_holds_up_no_one_else(site, monkeypatch):
    url, board, _ = site
    monkeypatch.setattr(access, "BURST", 3)
    monkeypatch.setattr(access, "PER_SECOND", 1e-6)
    assert [ask(url, "/v1/setpoints", token="x").status for _ in range(4)] == [401] * 3 + [429]
    answers = [ask(url, "/v1/measurements", {"load_kw": 1}) for _ in range(4)]
    assert [each.status for each in answers] == [200] * 3 + [429]
    assert (answers[-1].headers["Retry-After"], len(board.take_measurements())) == ("1", 3)
    assert ask(url, "/v1/setpoints").status == 200


def test_idle_connections_and_unfinished_bodies_are_ended(site, monkeypatch):
    url, board, _ = site
    monkeypatch.setattr(routes, "BODY_SECONDS", 0.05)
    with ExitStack() as stack:
        idle = [stack.enter_context(connect(url)) for _ in range(MOST_CONNECTIONS + 2)]
        assert ask(url, "/v1/setpoints").status == 200
        assert idle[0].recv(1) == b""
    cut_short = ask(url, "/v1/measurements", {"load_kw": 1}, **{"Content-Length": "99"})
    assert (cut_short.status, board.take_measurements()) == (408, [])


def test_a_wrong_path_or_method_names_the_way_out(site):
    assert ask(site[0], "/v1/setpoint").body["fix"] == "/openapi.json lists them."
    answer = ask(site[0], "/v1/measurements", b"{}", method="POST")
    assert (answer.status, answer.body["fix"], answer.headers["Allow"]) == (405, "Use PUT.", "PUT")


def test_the_pages_cookie_only_reads(site):
    url = site[0]
    cookie = ask(url, "/", f"token={TOKEN}".encode(), None, "POST").headers["Set-Cookie"]
    assert "HttpOnly" in cookie
    assert TOKEN not in cookie
    sent = {"token": None, "Cookie": cookie.partition(";")[0]}
    assert ask(url, "/v1/plan", **sent).status == 200
    assert ask(url, "/v1/measurements", {"utility_up": False}, **sent).status == 401


def test_without_a_token_only_this_machines_own_names_are_answered(tmp_path):
    board, _ = home_board(tmp_path)
    with serve_site(board, tmp_path / "out", http="0", insecure=True) as url:
        hosts = ("localhost:80", "[::1]:80", "127.0.0.1", "rebound.invalid")
        statuses = [ask(url, "/v1/plan", token=None, Host=each).status for each in hosts]
    assert (statuses, (tmp_path / "out").exists()) == ([200, 200, 200, 403], False)


def test_the_token_is_made_once_kept_private_and_never_logged(tmp_path, caplog, capfd):
    board, _ = home_board(tmp_path)
    path, tokens = tmp_path / "out" / "http.token", set()
    for _ in range(2):
        with caplog.at_level(logging.DEBUG), serve_site(board, path.parent, http=":0") as url:
            tokens.add(token := path.read_text().strip())
            assert (ask(url, "/").status, ask(url, "/", token=token).status) == (401, 200)
            assert ask(url, f"/v1/plan?token={token}", token=None).status == 401
            with connect(url) as raw:
                raw.sendall(f"GET / HTTP/1.1\r\nAuthorization Bearer {token}\r\n\r\n".encode())
                assert b" 400 " in raw.recv(100)
    assert (len(tokens), stat.S_IMODE(path.stat().st_mode)) == (1, 0o600)
    assert str(path) in caplog.text
    assert token not in caplog.text + repr(list(map(vars, caplog.records))) + str(
        capfd.readouterr()
    )


def test_a_weak_or_exposed_token_is_refused(tmp_path, monkeypatch):
    board, path = home_board(tmp_path)[0], tmp_path / "http.token"
    for text, mode, message in ((TOKEN, 0o644, "chmod 600"), ("", 0o600, "Delete the file")):
        path.write_text(text)
        path.chmod(mode)
        with pytest.raises(InputError, match=message), serve_site(board, tmp_path, http="0"):
            pass
    monkeypatch.setenv("TIELINE_HTTP_TOKEN", "secret")
    with pytest.raises(InputError, match="16 to 256"), serve_site(board, tmp_path, http="0"):
        pass
    monkeypatch.setenv("TIELINE_HTTP_TOKEN", TOKEN)
    with serve_site(board, tmp_path, http="0") as url:
        assert ask(url, "/v1/plan").status == 200
