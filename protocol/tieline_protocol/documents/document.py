"""Read a YAML file into a pydantic model, reporting each fault with its file and line."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeVar

from pydantic import ValidationError
from pydantic_core import ErrorDetails
from ruamel.yaml.nodes import MappingNode, Node, SequenceNode

from tieline_protocol.documents.error_texts import explain
from tieline_protocol.documents.forms import Forms
from tieline_protocol.documents.key_hints import fix_for_misplaced, fix_for_missing, keys_meant
from tieline_protocol.documents.respelling import respelt
from tieline_protocol.documents.sections import Section
from tieline_protocol.documents.spelling import folded, unquoted
from tieline_protocol.documents.yaml_text import read_yaml
from tieline_protocol.errors import BadValueError, InputError, Problem

KeyPath = Sequence[str | int]
SectionT = TypeVar("SectionT", bound=Section)

# More than this comes from one mistake made throughout a long list.
MOST_PROBLEMS = 100
# Texts that are no names, and whose readers drop curly quotes.
_READ_FURTHER = ("unit", "add", "timezone", "length")


@dataclass(frozen=True)
class Document:
    """A parsed YAML file that remembers where each key stands."""

    path: Path
    data: Any
    root: Node
    is_unicode: bool

    def place(self, keys: KeyPath) -> str:
        """`file:line` of the deepest of `keys` that the file has."""
        return f"{self.path}:{self._line(keys)}"

    def parse(self, model: type[SectionT], context: Mapping[str, Any] | None = None) -> SectionT:
        return replace(self, data=respelt(self.data, Forms([model])))._parsed(model, context)

    def _parsed(self, model: type[SectionT], context: Mapping[str, Any] | None) -> SectionT:
        try:
            return model.model_validate(self.data, context=context)
        except ValidationError as error:
            found = error.errors(include_url=False)
        shown = self._without_echoes(model, found[:MOST_PROBLEMS])
        shown.sort(key=lambda details: self._line(details["loc"]))
        currency = (context or {}).get("currency") or "USD"
        problems = [self._problem(model, details, currency) for details in shown]
        if (more := len(found) - MOST_PROBLEMS) > 0:
            problems.append(Problem(str(self.path), f"{more:,} more faults are not shown."))
        raise InputError(problems)

    def _line(self, keys: KeyPath) -> int:
        node, line = self.root, 0
        for key in keys:
            if isinstance(node, MappingNode):
                # Merged keys stand first, and the mapping's own override them.
                pairs = [pair for pair in reversed(node.value) if pair[0].value == str(key)]
                pairs = pairs or [
                    pair for pair in node.value if folded(pair[0].value) == folded(key)
                ]
                if pairs:
                    node, line = pairs[0][1], pairs[0][0].start_mark.line
            elif isinstance(node, SequenceNode) and isinstance(key, int) and key < len(node.value):
                node = node.value[key]
                line = node.start_mark.line
        return line + 1

    def _without_echoes(
        self, model: type[Section], found: list[ErrorDetails]
    ) -> list[ErrorDetails]:
        """A misspelt key is not also missing, nor a list too short for its faulty items."""
        echoes: set[tuple[str, tuple[str | int | None, ...]]] = set()
        for details in found:
            keys = details["loc"]
            echoes |= {("too_short", keys[:length]) for length in range(len(keys))}
            if details["type"] == "extra_forbidden":
                known = self._section_at(model, keys[:-1]).model_fields
                if len(meant := keys_meant(str(keys[-1]).partition(":")[0], known)) == 1:
                    echoes.add(("missing", (*keys[:-1], *meant)))
        return [details for details in found if (details["type"], details["loc"]) not in echoes]

    def _problem(self, model: type[Section], details: ErrorDetails, currency: str) -> Problem:
        keys, kind = details["loc"], details["type"]
        raised = details.get("ctx", {}).get("error")
        if isinstance(raised, BadValueError):
            keys, cause, fix = (*keys, *raised.at), raised.cause, raised.fix
        else:
            section = self._section_at(model, keys if kind == "model_type" else keys[:-1])
            cause, fix = explain(details, self._value_at(keys), list(section.model_fields))
            if kind == "missing" and isinstance(keys[-1], str):
                fix = fix_for_missing(keys[-1], section, currency)
            elif kind == "extra_forbidden":
                fix = fix_for_misplaced(str(keys[-1]), section) or fix
        given = self._value_at(keys)
        if isinstance(given, str) and unquoted(given) != given and self._is_own_text(model, keys):
            fix = f"Curly quotes count as letters in a name: write straight ones. {fix}"
        label = "".join(f"[{key}]" if isinstance(key, int) else f".{key:.80}" for key in keys)
        return Problem(self.place(keys), f"{label.lstrip('.') or 'top level'}: {cause}", fix)

    def _value_at(self, keys: KeyPath) -> object:
        """The value as it was written, before any unit was converted."""
        value = self.data
        for key in keys:
            if isinstance(value, dict):
                value = value.get(key)
            elif isinstance(value, list) and isinstance(key, int) and key < len(value):
                value = value[key]
        return value

    def _section_at(self, model: type[Section], keys: KeyPath) -> type[Section]:
        """Where a value has several forms, the form that it most resembles."""
        forms, given = self._forms_at(model, keys), self._value_at(keys)
        written = given if isinstance(given, dict) else ()
        return forms.section_for(written) if forms.sections else model

    def _is_own_text(self, model: type[Section], keys: KeyPath) -> bool:
        return str in self._forms_at(model, keys).plain and keys[-1] not in _READ_FURTHER

    def _forms_at(self, model: type[Section], keys: KeyPath) -> Forms:
        forms = Forms([model])
        for length, key in enumerate(keys):
            around = self._value_at(keys[:length])
            if isinstance(around, dict):
                forms = forms.entry(key, around)[1]
            elif isinstance(key, int):
                forms = forms.items or forms
        return forms


def read_document(path: Path, model: type[Section] | None = None) -> Document:
    """With the file's `model`, `data` has the usual spelling of its keys."""
    data, root, is_unicode = read_yaml(path)
    return Document(path, respelt(data, Forms([model])) if model else data, root, is_unicode)
