"""The site's own metrics, in Prometheus's base units."""

from collections.abc import Iterator

from prometheus_client.core import GaugeMetricFamily, Metric

from tieline_agent.interface.board import Board
from tieline_agent.rolling.setpoints import NO_PLAN
from tieline_protocol.monitoring.metrics import gauge, gauges

_STATUSES = ("agreed", "degraded", "unconfirmed", "alone", NO_PLAN)
_WATTS_A_KW, _JOULES_A_KWH = 1000.0, 3.6e6
# By a measurement's key.
_MEASURED = {
    "load_kw": ("measured_load_watts", _WATTS_A_KW),
    "import_kw": ("measured_import_watts", _WATTS_A_KW),
    "power_kw": ("measured_power_watts", _WATTS_A_KW),
    "energy_kwh": ("measured_energy_joules", _JOULES_A_KWH),
}


def site_metrics(board: Board) -> Iterator[Metric]:
    view = board.view()
    told = view.setpoints
    yield gauges("site_info", "The site's name.", "site", {view.name: 1})
    statuses = dict.fromkeys(_STATUSES, 0) | {told.status: 1}
    yield gauges("plan_status", "1 for the status of the plan in force.", "status", statuses)
    yield gauge("utility_up", "0 in an outage.", view.outage_since is None)
    if view.plan and told.status != NO_PLAN:
        age, left = view.now - view.plan.holds_from, view.plan.ends - view.now
        yield gauge("plan_age_seconds", "Since the plan came into force.", age.total_seconds())
        yield gauge("plan_left_seconds", "Until the plan ends.", left.total_seconds())
        for name, meaning, kw in (
            ("exchange", "Planned net import from the neighbours.", told.exchange_kw),
            ("utility", "Planned net import from the utility.", told.utility_kw),
            ("load", "Forecast of the fixed load.", told.load_kw),
            ("shed", "Fixed load to leave unserved.", sum(told.shed_kw.values())),
        ):
            yield gauge(f"planned_{name}_watts", meaning, kw * _WATTS_A_KW)
        powers = {name: each.power_kw * _WATTS_A_KW for name, each in told.devices.items()}
        yield gauges("setpoint_watts", "Positive into the site's balance.", "device", powers)
    fresh = {at: each.value for at, each in view.latest.items() if not view.is_stale(each)}
    for key, (name, factor) in _MEASURED.items():
        values = {at.device or "": value * factor for at, value in fresh.items() if at.key == key}
        if "" in values:
            yield gauge(name, "The latest reading, unless it is stale.", values[""])
        elif values:
            yield gauges(name, "The latest reading, unless it is stale.", "device", values)
    ages = GaugeMetricFamily(
        "tieline_measurement_age_seconds", "Of the latest reading.", labels=["device", "key"]
    )
    for at, reading in view.latest.items():
        ages.add_metric([at.device or "", at.key], (view.now - reading.time).total_seconds())
    yield ages
