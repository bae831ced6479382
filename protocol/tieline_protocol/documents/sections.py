"""The base of every mapping in a user's file, and the way from one mapping to those inside it."""

import typing
from collections.abc import Iterator

from pydantic import BaseModel, ConfigDict
from pydantic.fields import FieldInfo


class Section(BaseModel):
    """A mapping in a user's file. Unknown keys are errors."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        arbitrary_types_allowed=True,
        use_attribute_docstrings=True,
        defer_build=True,
    )


def sections_in(kind: object) -> Iterator[type[Section]]:
    """The mappings that a field or a type may be written as, or be a list of."""
    if isinstance(kind, type) and issubclass(kind, Section):
        yield kind
    elif isinstance(kind, FieldInfo):
        for part in (kind.annotation, *kind.metadata):
            yield from sections_in(part)
    elif hasattr(kind, "json_schema_input_type"):
        yield from sections_in(kind.json_schema_input_type)
    else:
        for part in typing.get_args(kind):
            yield from sections_in(part)
