"""Write the tables of files.md from the models: `python -m docs.key_reference`."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from tieline.studies.schema import MODELS, usual_schema_of

PAGE = Path(__file__).with_name("files.md")
MARK = "<!-- The rest of this page is written by `python -m docs.key_reference`. -->\n"
SERIES = {
    "InlineSeries": "An inline series",
    "TimeOfUseSeries": "A time-of-use series",
    "FileSeries": "A series from a file",
}
PLAIN = {"string": "text", "boolean": "true or false", "object": "mapping"}
Schema = dict[str, Any]


def forms_of(key: Schema) -> list[Schema]:
    return [form for form in key.get("anyOf", [key]) if form.get("type") != "null"]


def section_named(form: Schema) -> str:
    return str(form.get("items", form).get("$ref", "")).rpartition("/")[2]


def show_form(form: Schema) -> str:
    if "title" in form:
        example = form["examples"][0]
        unit = example.partition(" ")[2] if isinstance(example, str) else ""
        return f"{form['title']} ({unit})" if unit else str(form["title"])
    if choices := form.get("enum") or ("const" in form and [form["const"]]):
        return ", ".join(f"`{choice}`" for choice in choices)
    if "prefixItems" in form:
        return "window" if "title" in form["prefixItems"][0] else "pair"
    if form.get("type") == "array":
        return "list"
    return "section" if "$ref" in form else PLAIN.get(form["type"], form["type"])


def show_value(key: Schema) -> str:
    forms = forms_of(key)
    if any(section_named(form) in SERIES for form in forms):
        return f"series of {show_form(forms[0])}"
    return " or ".join(dict.fromkeys(map(show_form, forms)))


def show_default(key: Schema, is_required: bool) -> str:
    if "default" not in key:
        return "required" if is_required else ""
    default = key["default"]
    if isinstance(default, list):
        return f"`[{', '.join(default)}]`"
    return f"`{str(default).lower() if isinstance(default, bool) else default}`"


def tables(title: str, path: str, section: Schema, sections: Schema) -> Iterator[str]:
    """A section's table, and then those of the sections inside it."""
    yield f"\n{title}\n\n| Key | Value (usual unit) | Default | Meaning |\n|---|---|---|---|\n"
    for name, key in section["properties"].items():
        default = show_default(key, name in section.get("required", ()))
        meaning = " ".join(key["description"].split())
        yield f"| `{name}` | {show_value(key)} | {default} | {meaning} |\n"
    for name, key in section["properties"].items():
        inner = section_named(forms_of(key)[0])
        if inner and inner not in SERIES:
            yield from tables(f"### `{path}{name}`", f"{path}{name}.", sections[inner], sections)


def updated(page: str) -> str:
    parts = [page.partition(MARK)[0], MARK]
    schemas = {kind: usual_schema_of(kind) for kind in MODELS}
    for kind, schema in schemas.items():
        parts += tables(f"## {kind}.yaml", "", schema, schema["$defs"])
    sections = schemas["microgrid"]["$defs"]
    for name, title in SERIES.items():
        parts += tables(f"## {title}", "", sections[name], sections)
    return "".join(parts)


if __name__ == "__main__":
    PAGE.write_text(updated(PAGE.read_text(encoding="utf-8")), encoding="utf-8")
