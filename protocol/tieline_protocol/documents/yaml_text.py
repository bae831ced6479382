"""Turn a YAML file's bytes into plain values, within the limits, whichever editor saved it."""

import re
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML
from ruamel.yaml.composer import MaxDepthExceededError
from ruamel.yaml.constructor import ConstructorError, SafeConstructor
from ruamel.yaml.error import MarkedYAMLError, YAMLError
from ruamel.yaml.nodes import Node
from ruamel.yaml.reader import ReaderError

from tieline_protocol.documents.code_page import decode_western
from tieline_protocol.documents.error_texts import missing_space
from tieline_protocol.documents.limits import MAX_YAML_BYTES, MAX_YAML_DEPTH
from tieline_protocol.documents.reading import decode_unicode, read_bytes
from tieline_protocol.documents.yaml_nodes import TOO_DEEP, Finding, findings_in
from tieline_protocol.errors import BadValueError, InputError, Problem

# Editors leave tabs and no-break spaces between tokens, where the scanner takes only spaces.
_SEPARATING_BLANKS = re.compile(
    r"(?:(?<=[:,])|(?<=^-)|(?<= -))[\t\xa0]+|(?<![ \t\xa0])[ \t\xa0]+(?=#|$)", re.M
)
_ODD_INDENT = re.compile(r"^ *[\xa0\u2000-\u200b\u3000]", re.M)


class _Constructor(SafeConstructor):
    def construct_object(self, node: Any, deep: bool = False) -> Any:
        try:
            return super().construct_object(node, deep)
        except (ValueError, KeyError, IndexError, TypeError):
            problem = f"{node.value!r:.60} cannot be read"
            raise ConstructorError(problem=problem, problem_mark=node.start_mark) from None


# Dates stay text, so that the key that takes one can say what is wrong with it.
for _tag in ("timestamp", "value"):
    _Constructor.add_constructor(f"tag:yaml.org,2002:{_tag}", SafeConstructor.construct_yaml_str)


def read_yaml(path: Path) -> tuple[Any, Node, bool]:
    """The file's values, the nodes that know their lines, and whether it was saved as Unicode."""
    text, is_unicode = _text_of(path)
    yaml = YAML(typ="safe", pure=True)
    yaml.Constructor, yaml.max_depth = _Constructor, MAX_YAML_DEPTH
    yaml.composer.warn_double_anchors = False
    try:
        if (root := yaml.compose(text)) is None:
            fix = "`tieline init` writes a study to start from."
            raise InputError(Problem(f"{path}:1", "the file is empty.", fix))
        if not (findings := findings_in(root)):
            return yaml.constructor.construct_document(root), root, is_unicode
    except (YAMLError, AssertionError, ValueError, OverflowError) as error:
        findings = [_syntax_finding(error, text)]
    raise InputError(Problem(f"{path}:{line + 1}", cause, fix) for line, cause, fix in findings)


def _text_of(path: Path) -> tuple[str, bool]:
    try:
        content = read_bytes(path, MAX_YAML_BYTES, "Move long series to CSV files.")
    except BadValueError as error:
        raise InputError(Problem(str(path), error.cause, error.fix)) from None
    unicode = decode_unicode(content)
    text = decode_western(content) if unicode is None else unicode
    text = re.sub(r"\r\r\n|\r\n?", "\n", text).rstrip("\x1a")
    if odd := _ODD_INDENT.search(text):
        line = text.count("\n", 0, odd.end()) + 1
        cause = "the indent has a special space, as text copied from a page often does."
        raise InputError(Problem(f"{path}:{line}", cause, "Indent with ordinary spaces."))
    return _SEPARATING_BLANKS.sub(lambda blank: " " * len(blank[0]), text), unicode is not None


def _syntax_finding(error: Exception, text: str) -> Finding:
    if isinstance(error, ReaderError):
        cause = f"the control character U+{error.character:04X} has no place in YAML."
        return text.count("\n", 0, error.position), cause, "Remove it, and save as UTF-8 text."
    if not isinstance(error, MarkedYAMLError) or error.problem_mark is None:
        return 0, f"not valid YAML: {error!s:.80}.", "Check the directives and escapes."
    line = error.problem_mark.line
    if isinstance(error, MaxDepthExceededError):
        return line, *TOO_DEEP
    if "\t" in text.split("\n")[min(line, text.count("\n"))]:
        return line, "YAML does not allow a tab here.", "Indent with spaces."
    if slip := _slip_near(text.split("\n"), line, error.context_mark and error.context_mark.line):
        return slip
    cause = f"not valid YAML: {error.problem}"
    if error.context and error.context_mark and error.context_mark.line != line:
        cause += f", {error.context} from line {error.context_mark.line + 1}"
    fix = "Check the indents, and put quotes around text that holds `: `, `#` or brackets."
    return line, f"{cause}.", fix


def _slip_near(lines: list[str], line: int, context: int | None) -> Finding | None:
    """The parser stumbles only in the line after some slips."""
    filled = [at for at, each in enumerate(lines[: line + 1]) if each.strip()[:1] not in ("", "#")]
    for at in sorted({*filled[-2:], *([context] if context in filled else [])}):
        content = lines[at].strip()
        if content.startswith("```"):
            return at, "this is a code fence from a page or a chat.", "Remove both ``` lines."
        if found := missing_space(content.lstrip("- ")):
            return at, *found
        if re.match(r"-[A-Za-z{]", content):
            return at, "a space is missing after the dash.", f"Write `- {content[1:61]}`."
        if re.search(r"[“„‘][^”“’]*(?:: | #|[][{}])", content):
            return at, "YAML takes curly quotes for letters.", 'Write straight ones: `"`.'
    return None
