"""The OpenAPI description. Its schemas are those of the models that read and write the bodies."""

from functools import cache
from typing import Any

from pydantic import BaseModel
from pydantic.json_schema import JsonSchemaMode, models_json_schema

from tieline_agent.interface.answers import Plan, Status
from tieline_agent.interface.intake import (
    MEASUREMENT_BYTES,
    SERIES_BYTES,
    Accepted,
    Refusal,
    SeriesBody,
)
from tieline_agent.rolling.measurement import Measurement
from tieline_agent.rolling.setpoints import Setpoints
from tieline_protocol.monitoring.monitor import Health

_Json = dict[str, Any]
_SCHEMAS = "#/components/schemas/{model}"
_REFUSALS = {
    400: "The body is not JSON.",
    401: "The token is missing or wrong.",
    403: "With --insecure on loopback, `Host` names another machine.",
    404: "The site has no such series.",
    408: "The body did not arrive in time.",
    413: "The body is too large.",
    422: "A key is unknown, or a value or time is impossible, stale or in the future.",
    429: "Too many requests.",
    503: "No plan is in force.",
}
_WRITING = (400, 408, 413, 422, 503)
_MEASUREMENT = {"load_kw": 3.1, "utility_up": True, "devices": {"battery": {"energy_kwh": 2.5}}}
_SERIES = {
    "unit": "kW",
    "times": ["2026-06-01T12:00:00+02:00", "2026-06-01T13:00:00+02:00"],
    "values": [2.4, 1.9],
}
_SERIES_NAME = {
    "name": "name",
    "in": "path",
    "required": True,
    "description": "`load`, `price`, `export_price`, `import_limit`, `export_limit` or a device.",
    "schema": {"type": "string", "minLength": 1},
    "example": "load",
}


@cache
def description(*, needs_token: bool) -> _Json:
    models: list[tuple[type[BaseModel], JsonSchemaMode]] = [
        (Measurement, "validation"),
        (SeriesBody, "validation"),
    ]
    models += [(each, "serialization") for each in (Setpoints, Plan, Status, Health)]
    models += [(Accepted, "serialization"), (Refusal, "serialization")]
    return {
        "openapi": "3.1.0",
        "info": {
            "title": "Tieline site interface",
            "version": "1",
            "description": "Power is in kW, positive into the site's balance, and energy in kWh. "
            "A request that is refused changes nothing.",
        },
        "security": [{"token": []}] if needs_token else [],
        "paths": _paths(),
        "components": {
            "schemas": models_json_schema(models, ref_template=_SCHEMAS)[1]["$defs"],
            "securitySchemes": {"token": {"type": "http", "scheme": "bearer"}},
        },
    }


def _paths() -> _Json:
    accepted, page = _json(Accepted), _text("text/html")
    measure = _route("putMeasurements", "Report what was measured", accepted, *_WRITING)
    series = _route("putSeries", "Set a forecast, or new prices", accepted, 404, *_WRITING)
    withdraw = _route("deleteSeries", "Withdraw all that was set", accepted, 404, 503)
    health = _route("getHealth", "Whether a plan is in force and being renewed", _json(Health))
    health["responses"]["503"] = {"description": "It is not.", "content": _json(Health)}
    status_page = _route("getPage", "The status page", page)
    status_page["responses"]["401"] = {"description": "A form for the token.", "content": page}
    document = {"application/json": {"schema": {"type": "object"}}}
    return {
        "/v1/setpoints": {
            "get": _route("getSetpoints", "What to do in this step", _json(Setpoints), 503)
        },
        "/v1/measurements": {"put": measure | _body(Measurement, MEASUREMENT_BYTES, _MEASUREMENT)},
        "/v1/series/{name}": {
            "put": series
            | {"parameters": [_SERIES_NAME]}
            | _body(SeriesBody, SERIES_BYTES, _SERIES),
            "delete": withdraw | {"parameters": [_SERIES_NAME]},
        },
        "/v1/plan": {"get": _route("getPlan", "The whole plan in force", _json(Plan), 503)},
        "/v1/status": {"get": _route("getStatus", "Alerts and latest readings", _json(Status))},
        "/metrics": {"get": _route("getMetrics", "Prometheus metrics", _text("text/plain"))},
        "/healthz": {"get": _open(health)},
        "/openapi.json": {"get": _open(_route("getDescription", "This description", document))},
        "/": {"get": status_page},
    }


def _route(name: str, summary: str, content: _Json, *refusals: int) -> _Json:
    responses = {"200": {"description": "Done.", "content": content}} | {
        str(status): {"description": _REFUSALS[status], "content": _json(Refusal)}
        for status in sorted({401, 403, 429, *refusals})
    }
    return {"operationId": name, "summary": summary, "responses": responses}


def _open(route: _Json) -> _Json:
    del route["responses"]["401"]
    return route | {"security": []}


def _body(model: type[BaseModel], most_bytes: int, example: _Json) -> _Json:
    limit, content = f"At most {most_bytes // 1024} kB.", _json(model, example=example)
    return {"requestBody": {"required": True, "description": limit, "content": content}}


def _json(model: type[BaseModel], **more: object) -> _Json:
    return {"application/json": {"schema": {"$ref": _SCHEMAS.format(model=model.__name__)}, **more}}


def _text(media_type: str) -> _Json:
    return {media_type: {"schema": {"type": "string"}}}
