"""JSON Schemas of the study files, from the models that read them."""

import json
from typing import Any

from pydantic.json_schema import GenerateJsonSchema, JsonSchemaValue
from pydantic_core import core_schema

from tieline_agent.site.microgrid import Microgrid
from tieline_protocol.cluster.clock import show_clock
from tieline_protocol.cluster.cluster_file import Cluster
from tieline_protocol.documents.sections import Section
from tieline_protocol.documents.units import show_hours

MODELS: dict[str, type[Section]] = {"cluster": Cluster, "microgrid": Microgrid}


class _AsWritten(GenerateJsonSchema):
    """A model holds its defaults in base units. The schema shows them as a user writes them."""

    def default_schema(self, schema: core_schema.WithDefaultSchema) -> JsonSchemaValue:
        result = super().default_schema(schema)
        default = result.pop("default", None)
        if result.get("type") == "string" and isinstance(default, float):
            unit = result["examples"][0].split()[-1]
            result["default"] = show_hours(default) if unit == "h" else f"{default:g} {unit}"
        elif "prefixItems" in result and default:
            result["default"] = list(map(show_clock, default))
        elif isinstance(default, str | float | bool):
            result["default"] = default
        return result

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False


def schema_of(kind: str) -> dict[str, Any]:
    schema = MODELS[kind].model_json_schema(schema_generator=_AsWritten)
    return {"$schema": _AsWritten.schema_dialect, **schema, "title": f"Tieline {kind} file"}


def schema_text(kind: str) -> str:
    return json.dumps(schema_of(kind), indent=2) + "\n"
