"""Parse XML within the limits on size and nesting, and without entities."""

from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from tieline_agent.series.faults import FileFaultError, quoted
from tieline_protocol.documents.limits import MAX_SERIES_ROWS, MAX_YAML_DEPTH

AGAIN = "Export the file again."


class Node(Element):
    """An element, named without its namespace, that knows where it stands."""

    __slots__ = ("line",)
    line: int


def parse_xml(text: str) -> Element:
    builder, parser = TreeBuilder(element_factory=Node), expat.ParserCreate()
    depth = count = 0

    def refuse(cause: str, fix: str) -> None:
        raise FileFaultError(cause, fix, parser.CurrentLineNumber)

    def start(name: str, attributes: dict[str, str]) -> None:
        nonlocal depth, count
        depth, count = depth + 1, count + 1
        if depth > MAX_YAML_DEPTH:
            refuse(f"it is nested more than {MAX_YAML_DEPTH} levels deep.", AGAIN)
        if count > MAX_SERIES_ROWS:
            refuse(f"it has more than {MAX_SERIES_ROWS:,} elements.", "Export a shorter period.")
        node = builder.start(name.rpartition(":")[2], attributes)
        assert isinstance(node, Node)
        node.line = parser.CurrentLineNumber

    def end(name: str) -> None:
        nonlocal depth
        depth -= 1
        builder.end(name.rpartition(":")[2])

    # Entities can be declared only in a DOCTYPE, which neither standard has.
    parser.StartDoctypeDeclHandler = lambda *_: refuse(
        "it has a DOCTYPE, so it is a web page or may declare entities.",
        "Export it as CSV, or remove the DOCTYPE.",
    )
    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler, parser.buffer_text = builder.data, True
    bare = text.lstrip()
    try:
        parser.Parse(bare if bare.startswith("<?xml") else text, True)
    except expat.ExpatError as error:
        cause = f"it is not well-formed XML ({expat.ErrorString(error.code)})."
        raise FileFaultError(cause, AGAIN, error.lineno) from None
    return builder.close()


def line_of(element: Element) -> int:
    return element.line if isinstance(element, Node) else 1


def text_of(element: Element, *paths: str) -> str:
    """The text at the first of these paths that has one."""
    return next(filter(None, (element.findtext(path, "").strip() for path in paths)), "")


def whole_number(element: Element, path: str, allowed: range, default: str = "") -> int:
    text = text_of(element, path) or default
    digits = text.lstrip("+-")
    if (
        digits.isdecimal()
        and len(text) - len(digits) < 2
        and len(text) < 20
        and int(text) in allowed
    ):
        return int(text)
    cause = f"`{path}` is {quoted(text) if text else 'missing'}, which the standard does not allow."
    raise FileFaultError(cause, AGAIN, line_of(element))
