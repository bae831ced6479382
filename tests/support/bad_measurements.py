"""Bodies that every interface must refuse at 00:30, with HTTP's status, the place and the cause."""

import json

from tests.support.plans import at


def _with_an_outage(**keys):
    """The sound part of a measurement must not be taken either."""
    return json.dumps({"utility_up": False, "load_kw": 1.0} | keys).encode()


def _battery(**keys):
    return _with_an_outage(devices={"battery": keys})


BAD_MEASUREMENTS = [
    (_battery(energy_kwh=4000), 422, "devices.battery.energy_kwh", "`capacity` is 4 kWh"),
    (_battery(energy_kwh=-1), 422, "devices.battery.energy_kwh", "out of range"),
    (_battery(energy_kwh="3"), 422, "devices.battery.energy_kwh", "plain number"),
    (_battery(energy_kwh=True), 422, "devices.battery.energy_kwh", "plain number"),
    (_battery(energy=3), 422, "devices.battery.energy", "unknown key"),
    (_battery(on=True), 422, "devices.battery.on", "has no `on`"),
    (_with_an_outage(devices={"batery": {"energy_kwh": 1}}), 422, "devices.batery", "no device"),
    (_with_an_outage(devices={"\ud800\n": {}}), 422, None, ""),
    (_with_an_outage(devices=[]), 422, "devices", "JSON object"),
    (_with_an_outage(load_kw=3100), 422, "load_kw", "far more"),
    (
        _with_an_outage(devices={"roof": {"power_kw": 4200}}),
        422,
        "devices.roof.power_kw",
        "far more",
    ),
    (_with_an_outage(load_kw=float("nan")), 422, "load_kw", "finite"),
    (_with_an_outage(load_kw=10**400), 422, "load_kw", ""),
    (_with_an_outage(utility_up="no"), 422, "utility_up", "true or false"),
    (_with_an_outage(time=at(-2).isoformat()), 422, "time", "stale: 2 h old"),
    (_with_an_outage(time=at(0.6).isoformat()), 422, "time", "6 min in the future"),
    (_with_an_outage(time="0001-01-01T00:00:00+14:00"), 422, "time", "stale"),
    (_with_an_outage(time="9999-12-31T23:59:59-14:00"), 422, "time", "future"),
    (_with_an_outage(time="2026-06-01T00:30:00"), 422, "time", "offset"),
    (_with_an_outage(time=at(0.5).timestamp()), 422, "time", "offset"),
    (b'{"load_kw": 1, "load_kw": 2}', 422, "body", "twice"),
    (b"{}", 422, "body", "no value"),
    (b"3.1", 422, "body", "JSON object"),
    (b"{load_kw: 1}", 400, "body", "not JSON at character 2"),
    (b"\xff\xfe", 400, "body", "not JSON"),
    (b"[" * 60_000, 400, "body", "not JSON"),
    (_with_an_outage() + b" " * 300_000, 413, "body", "larger than 64 kB"),
]
