"""Read a YAML file into a pydantic model, reporting each fault with its file and line."""

import difflib
import typing
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError
from pydantic_core import ErrorDetails
from ruamel.yaml import YAML
from ruamel.yaml.error import MarkedYAMLError, YAMLError
from ruamel.yaml.nodes import MappingNode, Node, SequenceNode

from tieline_protocol.errors import BadValueError, InputError, Problem

KeyPath = Sequence[str | int]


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


SectionT = TypeVar("SectionT", bound=Section)


@dataclass(frozen=True)
class Document:
    """A parsed YAML file that remembers where each key stands."""

    path: Path
    data: Any
    root: Node | None

    def place(self, keys: KeyPath) -> str:
        """`file:line` of the deepest of `keys` that the file has."""
        node, line = self.root, 0
        for key in keys:
            if isinstance(node, MappingNode):
                for name, value in node.value:
                    if name.value == key:
                        node, line = value, name.start_mark.line
                        break
            elif isinstance(node, SequenceNode) and isinstance(key, int) and key < len(node.value):
                node = node.value[key]
                line = node.start_mark.line
        return f"{self.path}:{line + 1}"

    def parse(self, model: type[SectionT], context: Mapping[str, Any] | None = None) -> SectionT:
        try:
            return model.model_validate(self.data, context=context)
        except ValidationError as error:
            problems = [self._problem(model, details) for details in error.errors()]
            raise InputError(problems) from None

    def _problem(self, model: type[Section], details: ErrorDetails) -> Problem:
        keys = details["loc"]
        raised = details.get("ctx", {}).get("error")
        if isinstance(raised, BadValueError):
            keys, cause, fix = (*keys, *raised.at), raised.cause, raised.fix
        elif details["type"] == "extra_forbidden":
            known = _keys_at(model, keys[:-1])
            nearest = difflib.get_close_matches(str(keys[-1]), known, n=1)
            cause = "unknown key."
            fix = f"Did you mean `{nearest[0]}`?" if nearest else f"Use: {', '.join(known)}."
        elif details["type"] == "missing":
            cause, fix = "this key is missing.", f"Add `{keys[-1]}`."
        elif details["type"] == "model_type":
            cause = "expected keys with values."
            fix = f"Write `key: value` lines, from: {', '.join(_keys_at(model, keys))}."
        else:
            cause = f"{details['msg'][:1].lower()}{details['msg'][1:]}."
            fix = f"Change `{details['input']!s:.60}`."
        label = "".join(f"[{key}]" if isinstance(key, int) else f".{key}" for key in keys)
        return Problem(self.place(keys), f"{label.lstrip('.') or 'top level'}: {cause}", fix)


def _keys_at(model: type[BaseModel], keys: KeyPath) -> list[str]:
    for key in keys:
        if isinstance(key, str) and key in model.model_fields:
            model = _section_in(model.model_fields[key].annotation) or model
    return [field.alias or name for name, field in model.model_fields.items()]


def _section_in(annotation: Any) -> type[BaseModel] | None:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(_section_in, typing.get_args(annotation))), None)


def read_document(path: Path) -> Document:
    try:
        content = path.read_bytes()
    except OSError as error:
        cause = f"cannot be read: {error.strerror}."
        raise InputError(Problem(str(path), cause, "Check the path.")) from None
    yaml = YAML(typ="safe", pure=True)
    try:
        root = yaml.compose(content)
        data = None if root is None else yaml.constructor.construct_document(root)
    except (YAMLError, ValueError) as error:
        mark = error.problem_mark if isinstance(error, MarkedYAMLError) else None
        place = f"{path}:{mark.line + 1}" if mark else str(path)
        cause = f"not valid YAML: {getattr(error, 'problem', error)}."
        raise InputError(Problem(place, cause, "Check the indents, quotes and colons.")) from None
    return Document(path, data, root)
