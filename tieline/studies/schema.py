"""JSON Schemas of the study files, from the models that read them."""

import json
from collections.abc import Iterable
from typing import Any

from pydantic.json_schema import GenerateJsonSchema, JsonSchemaValue
from pydantic_core import core_schema

from tieline_agent.site.microgrid import Microgrid
from tieline_protocol.cluster.clock import show_clock
from tieline_protocol.cluster.cluster_file import Cluster
from tieline_protocol.documents.sections import Section
from tieline_protocol.documents.spelling import SWITCHES, folded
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


def usual_schema_of(kind: str) -> dict[str, Any]:
    """With one spelling of everything, which is what the manual shows."""
    schema = MODELS[kind].model_json_schema(schema_generator=_AsWritten)
    return {"$schema": _AsWritten.schema_dialect, **schema, "title": f"Tieline {kind} file"}


def schema_of(kind: str) -> dict[str, Any]:
    """An editor offers the usual spellings, and does not mark the others as faults."""
    schema = usual_schema_of(kind)
    sections = {"#": schema} | {f"#/$defs/{name}": each for name, each in schema["$defs"].items()}
    for place, section in sections.items():
        keys = section["properties"]
        section["properties"] = {key: _as_typed(form) for key, form in keys.items()}
        section["patternProperties"] = {
            f"^(?!{key}$){_spellings(key)}$": {"$ref": f"{place}/properties/{key}"} for key in keys
        }
        if required := section.pop("required", None):
            section["allOf"] = list(map(_required_in_any_spelling, required))
    return schema


def _spellings(word: object) -> str:
    """JSON Schema's patterns have no flag to ignore capitals."""
    return "[-_ ]*".join(f"[{each}{each.upper()}]" for each in folded(word))


def _required_in_any_spelling(key: str) -> JsonSchemaValue:
    has_none = {"propertyNames": {"not": {"pattern": f"^{_spellings(key)}$"}}}
    return {"if": has_none, "then": {"required": [key]}}


def _as_typed(form: JsonSchemaValue) -> JsonSchemaValue:
    if "anyOf" in form:
        return form | {"anyOf": list(map(_as_typed, form["anyOf"]))}
    for key in ("items", "additionalProperties"):
        if isinstance(form.get(key), dict):
            form = form | {key: _as_typed(form[key])}
    if "prefixItems" in form:
        form = form | {"prefixItems": list(map(_as_typed, form["prefixItems"]))}
    if (other := _other_form(form)) is None:
        return form
    notes = {key: form[key] for key in ("description", "default") if key in form}
    return notes | {"anyOf": [{key: form[key] for key in form if key not in notes}, other]}


def _other_form(form: JsonSchemaValue) -> JsonSchemaValue | None:
    def words(choices: Iterable[object]) -> JsonSchemaValue:
        return {"type": "string", "pattern": f"^\\W?({'|'.join(map(_spellings, choices))})\\W?$"}

    if choices := form.get("enum") or ("const" in form and [form["const"]]):
        return words(choices)
    if form.get("type") == "boolean":
        return words(SWITCHES)
    if form.get("type") in ("number", "integer"):
        return {"type": "string", "pattern": r"^\W*\d[\d\s.,'’_]*\W?$"}
    if form.get("title") == "time of day":
        return {"type": "number", "multipleOf": 1, "maximum": 24}
    if form.get("type") == "string" and "examples" in form:
        return {"type": "number", "minimum": 0, "maximum": 0}  # zero needs no unit
    if '"time of day"' in json.dumps(form.get("prefixItems")):
        window = {"type": "string", "pattern": r"\S.*([-–—]| [tT][oO] | until | till ).*\S"}
        return {"anyOf": [window, {"type": "array", "items": window, "maxItems": 1}]}
    return None


def schema_text(kind: str) -> str:
    return json.dumps(schema_of(kind), indent=2) + "\n"
