"""Check a parsed YAML file before its aliases are expanded and its values are built."""

import re
from collections.abc import Iterator
from itertools import groupby, pairwise

from ruamel.yaml.nodes import MappingNode, Node, ScalarNode, SequenceNode

from tieline_protocol.documents.error_texts import MERGE
from tieline_protocol.documents.limits import MAX_YAML_DEPTH, MAX_YAML_VALUES
from tieline_protocol.documents.numbers import both_readings

Finding = tuple[int, str, str]
"""The line counted from 0, the cause and the fix."""

TOO_DEEP = (
    f"values are nested more than {MAX_YAML_DEPTH} levels deep, which is the limit.",
    "Check the brackets and indents, and that no alias stands inside its own anchor.",
)
_TOO_MANY = (
    f"with its aliases written out, this holds more than the limit of {MAX_YAML_VALUES:,} values.",
    "Use fewer aliases, or move long series to CSV files.",
)
_PLAIN_TAGS = {
    f"tag:yaml.org,2002:{name}"
    for name in ("map", "seq", "str", "int", "float", "bool", "null", "timestamp", "merge")
}


class _PastLimitError(Exception):
    pass


def findings_in(root: Node) -> list[Finding]:
    measured: dict[Node, tuple[int, int]] = {}
    try:
        _measure(root, 1, measured)
    except _PastLimitError as error:
        return [error.args]
    for node in measured:
        if isinstance(node, MappingNode) and node.flow_style:
            _join_decimal_commas(node)
    return sorted(finding for node in measured for finding in _findings_at(node))


def _measure(node: Node, level: int, measured: dict[Node, tuple[int, int]]) -> tuple[int, int]:
    """How many values a node holds, and how deep. An alias is measured once, not expanded."""
    if node not in measured and level <= MAX_YAML_DEPTH:
        parts = [_measure(child, level + 1, measured) for child in _children(node)]
        counts, depths = zip((0, 0), *parts, strict=True)
        measured[node] = 1 + sum(counts), 1 + max(depths)
    count, depth = measured.get(node, (1, 1))
    if level + depth - 1 > MAX_YAML_DEPTH:
        raise _PastLimitError(node.start_mark.line, *TOO_DEEP)
    if count > MAX_YAML_VALUES:
        raise _PastLimitError(node.start_mark.line, *_TOO_MANY)
    return count, depth


def _children(node: Node) -> list[Node]:
    if isinstance(node, MappingNode):
        return [part for pair in node.value for part in pair]
    return node.value if isinstance(node, SequenceNode) else []


def _join_decimal_commas(mapping: MappingNode) -> None:
    """YAML reads `{cost: 0,12 EUR/kWh}` as a cost of 0, and then a key with no value."""
    pairs: list[tuple[Node, Node]] = []
    for key, value in mapping.value:
        before = pairs[-1][1] if pairs else key
        if (
            all(isinstance(each, ScalarNode) and not each.style for each in (before, key, value))
            and key.start_mark.index - before.end_mark.index == 1
            and re.fullmatch(r"\d,\d", f"{before.value[-1:]},{key.value[:1]}")
            and not value.value
        ):
            text = f"{before.value},{key.value}"
            whole = ScalarNode("tag:yaml.org,2002:str", text, before.start_mark, key.end_mark)
            pairs[-1] = pairs[-1][0], whole
        else:
            pairs.append((key, value))
    mapping.value = pairs


def _findings_at(node: Node) -> Iterator[Finding]:
    line = node.start_mark.line
    # A lone `=` has a tag of its own, which is read as the text that it is.
    if node.tag not in _PLAIN_TAGS and node.value != "=":
        yield line, f"the tag {node.tag!r:.80} is not supported.", "Remove it, or add quotes."
    elif isinstance(node, MappingNode):
        yield from _key_findings(node)
    elif isinstance(node, SequenceNode):
        yield from _split_numbers(node)
    elif "\ufffd" in node.value:
        yield line, f"{node.value!r:.80} has letters that are not UTF-8.", "Save the file as UTF-8."


def _key_findings(mapping: MappingNode) -> Iterator[Finding]:
    seen: dict[str, int] = {}
    for key, value in mapping.value:
        line = key.start_mark.line
        if not isinstance(key, ScalarNode):
            yield line, "a list or a mapping stands where a key should.", "Check the brackets."
        elif key.value in seen:
            cause = f"the key {key.value!r:.80} is given twice; it is also in line "
            yield line, f"{cause}{seen[key.value] + 1}.", _fix_for_second(key.value, value)
        else:
            seen[key.value] = line


def _fix_for_second(key: str, value: Node) -> str:
    """Both may be meant, so that dropping either would change the study."""
    if isinstance(value, SequenceNode):
        return "Put the items of both in one list, or remove the one that is wrong."
    if isinstance(value, MappingNode) and any(each.value == "file" for each, _ in value.value):
        return (
            "If both are parts of it, such as two tariffs, write one series that adds them: "
            "`column: [A, B]`, or `where: {Meter: [A, B]}, duplicates: sum`. They must be in one "
            "file. Remove one only if it does not belong."
        )
    if key == "name":
        return "If a new item of a list begins here, put `- ` before it. If not, keep one name."
    return MERGE


def _split_numbers(sequence: SequenceNode) -> Iterator[Finding]:
    """YAML reads `[1,5, 2,5]` as four numbers, where its writer most likely meant two."""
    items = sequence.value
    if not sequence.flow_style or not all(
        isinstance(item, ScalarNode) and not item.style and item.value.lstrip("-").isdecimal()
        for item in items
    ):
        return
    pairs = list(pairwise(items))
    is_tight = [after.start_mark.index - before.end_mark.index == 1 for before, after in pairs]
    runs = [len(list(run)) for tight, run in groupby(is_tight) if tight]
    if runs and max(runs) == 1 and not all(is_tight):
        before, after = pairs[is_tight.index(True)]
        whole, rest = before.value, after.value
        ones = both_readings(f"{whole.lstrip('-')},{rest}") or [f"{whole.lstrip('-')}.{rest}"]
        one = " or ".join(f"`{'-' * whole.startswith('-')}{each}`" for each in ones)
        yield (
            before.start_mark.line,
            f"`{whole},{rest}` may be one number or two.",
            f"Write {one} for one and `{whole}, {rest}` for two, and so throughout the list.",
        )
