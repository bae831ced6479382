"""What may be written under a key, found from its type as the JSON Schema finds it."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cache
from types import UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import WithJsonSchema
from pydantic_core import PydanticUndefined

from tieline_protocol.documents.sections import Section
from tieline_protocol.documents.spelling import folded


@dataclass
class Forms:
    sections: list[type[Section]] = field(default_factory=list)
    choices: dict[str, object] = field(default_factory=dict)
    """By their folded spelling."""
    plain: set[type] = field(default_factory=set)
    """Of bool, int, float and str. Such a str is the user's own text."""
    title: str = ""
    """The kind of a text that has its own reader, such as `power` or `time of day`."""
    items: "Forms | None" = None
    """Of a list."""
    named: "Forms | None" = None
    """Of the values of a mapping whose keys are the user's own names."""

    def section_for(self, keys: Iterable[object]) -> type[Section]:
        """Of several, the one that has most of these keys."""
        if len(self.sections) == 1:
            return self.sections[0]
        written = set(map(folded, keys))
        return max(self.sections, key=lambda each: len(written & keys_of(each).keys()))

    def entry(self, key: Any, beside: Iterable[object]) -> tuple[Any, "Forms"]:
        """A mapping's key in its usual spelling, and what may be written under it."""
        if not self.sections:
            return key, self.named or Forms()
        return keys_of(self.section_for([key, *beside])).get(folded(key), (key, Forms()))


@cache
def keys_of(model: type[Section]) -> dict[str, tuple[str, Forms]]:
    """Each key's usual spelling and its forms, by its folded spelling."""
    return {
        folded(name): (name, _add(Forms(), info.annotation, info.metadata))
        for name, info in model.model_fields.items()
    }


def _add(forms: Forms, kind: Any, notes: Iterable[Any] = ()) -> Forms:
    for note in reversed(list(notes)):
        if isinstance(note, WithJsonSchema):
            forms.title = (note.json_schema or {}).get("title", "text")
            return forms
        if getattr(note, "json_schema_input_type", PydanticUndefined) is not PydanticUndefined:
            return _add(forms, note.json_schema_input_type)
    origin, parts = get_origin(kind), get_args(kind)
    if origin is Annotated:
        _add(forms, parts[0], parts[1:])
    elif origin is Literal:
        forms.choices |= {folded(choice): choice for choice in parts}
    elif origin is dict:
        forms.named = _add(Forms(), parts[1])
    elif origin in (list, tuple):
        forms.items = _add(forms.items or Forms(), parts[0])
    elif origin in (Union, UnionType):
        for part in parts:
            _add(forms, part)
    elif kind in (bool, int, float, str):
        forms.plain.add(kind)
    elif isinstance(kind, type) and issubclass(kind, Section):
        forms.sections.append(kind)
    return forms
