"""Find the tables in JSON: records, parallel arrays, lists of rows, and values keyed by time."""

import json
import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from itertools import chain
from typing import Any, TypeAlias

from tieline_agent.series.faults import FileFaultError, quoted
from tieline_agent.series.formats.cells import Grid, as_text, plain, too_large
from tieline_protocol.documents.limits import MAX_SERIES_COLUMNS, MAX_SHEET_CELLS, MAX_YAML_DEPTH

_Path: TypeAlias = tuple[str, ...]
_Fields: TypeAlias = dict[_Path, Any]
_TIME_KEY = re.compile(r"\d{4}-\d\d-\d\d.*|1\d{9}(?:\d{3})?|\d\d?:\d\d.*")
# What a document says once for all its rows. The rest, such as when it was made, would mislead.
_SHARED = ("date", "day", "timezone", "time_zone", "tz", "unit")
_MOST_LISTS = 1000
_LESS = "Export a shorter period or fewer fields."


def read_json(text: str, words: Sequence[str], is_sure: bool) -> list[Grid]:
    """No grids if it is some other text. A row's number is its place among the records."""
    if sum(map(text.count, ",[{")) > MAX_SHEET_CELLS:
        if is_sure:
            raise _too_many()
        return []
    try:
        document = _parse(text)
    except RecursionError:
        raise _too_deep() from None
    except ValueError as error:
        if not is_sure:
            return []
        cause = f"it is not valid JSON ({getattr(error, 'msg', 'a number is too long')})."
        line = getattr(error, "lineno", None)
        raise FileFaultError(cause, "Export the file again.", line) from None
    _check_depth(document)
    tables: dict[_Path, list[_Fields]] = defaultdict(list)
    cells = 0
    for path, row in _rows(document, (), {}, {}):
        tables[path].append(row)
        if (cells := cells + len(row)) > MAX_SHEET_CELLS:
            raise _too_many()
        if len(tables) > _MOST_LISTS:
            raise FileFaultError(f"it has more than {_MOST_LISTS:,} different lists.", _LESS)
    if not tables:
        raise FileFaultError("it is JSON, but has no list of values.", "Export it again.")
    wanted = {plain(word) for word in words}
    _refuse_uneven_arrays(tables, wanted)
    return _grids(tables, wanted)


def _refuse_uneven_arrays(tables: dict[_Path, list[_Fields]], words: set[str]) -> None:
    """Values that have lost their stamps would be placed by counting."""
    arrays = {path: rows for path, rows in tables.items() if path in rows[0]}
    timed = [
        path
        for path, rows in arrays.items()
        if any(_TIME_KEY.fullmatch(str(value)) for value in rows[0].values())
    ]
    for path in arrays.keys() - timed if timed else ():
        is_named = words & {plain(key[-1]) for key in arrays[path][0]}
        are_alone = len(arrays[timed[0]][0]) == 1 and not isinstance(arrays[path][0][path], str)
        if is_named or (are_alone and not words):
            lengths = (f"{quoted(each[-1])} has {len(arrays[each])}" for each in (timed[0], path))
            cause = f"its stamps and values differ in length: {' and '.join(lengths)}."
            raise FileFaultError(cause, "Export the file again.")


def _too_many() -> FileFaultError:
    return FileFaultError(f"it has more than {MAX_SHEET_CELLS:,} values.", _LESS)


def _too_deep() -> FileFaultError:
    cause = f"it is nested more than {MAX_YAML_DEPTH} levels deep."
    return FileFaultError(cause, "Export the file again.")


def _parse(text: str) -> Any:
    """One document, or one on each line."""
    decoder, documents, at = json.JSONDecoder(), [], 0
    while following := re.compile(r"\S").search(text, at):
        document, at = decoder.raw_decode(text, following.start())
        documents.append(document)
    return documents if len(documents) > 1 else documents[0]


def _is_nested(value: object) -> bool:
    return isinstance(value, list | dict)


def _check_depth(document: Any) -> None:
    level = [document]
    for _ in range(MAX_YAML_DEPTH):
        inner = (each.values() if isinstance(each, dict) else each for each in level)
        level = list(filter(_is_nested, chain.from_iterable(inner)))
    if level:
        raise _too_deep()


def _is_keyed_by_time(value: object) -> bool:
    return isinstance(value, dict) and bool(value) and all(map(_TIME_KEY.fullmatch, value))


def _is_keyed_by_count(value: object) -> bool:
    """A data frame's column is saved so."""
    return (
        isinstance(value, dict) and len(value) > 1 and all(k == str(n) for n, k in enumerate(value))
    )


def _flat(mapping: dict[str, Any], path: _Path) -> Iterator[tuple[_Path, Any]]:
    for key, value in mapping.items():
        if _is_keyed_by_count(value):
            yield (*path, key), list(value.values())
        elif isinstance(value, dict) and not _is_keyed_by_time(value):
            yield from _flat(value, (*path, key))
        else:
            yield (*path, key), value


def _rows(
    node: Any, path: _Path, labels: _Fields, arrays: _Fields, is_record: bool = False
) -> Iterator[tuple[_Path, _Fields]]:
    """Each row with its table's path. `labels` and `arrays` are what the levels above hold."""
    if _is_keyed_by_time(node):
        for key, value in node.items():
            yield from _item(value, path, labels | {(*path, "time"): key}, arrays)
    elif isinstance(node, list):
        names = next((v for k, v in arrays.items() if k[-1] in ("columns", "fields")), None)
        if node and isinstance(node[0], list) and node[0] and not re.search(r"\d", str(node[0])):
            names, node = node[0], node[1:]
        for index, item in enumerate(node):
            own = {k: v[index] for k, v in arrays.items() if len(v) == len(node) and v is not names}
            if isinstance(item, list) and not any(map(_is_nested, item)):
                keys = names if names and len(names) == len(item) else range(1, len(item) + 1)
                item = dict(zip(map(str, keys), item, strict=True))
            yield from _item(item, path, labels | own, arrays)
    else:
        yield from _mapping(dict(_flat(node, path)), path, labels, arrays, is_record)


def _item(
    item: Any, path: _Path, labels: _Fields, arrays: _Fields
) -> Iterator[tuple[_Path, _Fields]]:
    if _is_nested(item):
        yield from _rows(item, path, labels, arrays, is_record=True)
    else:
        yield path, labels | {path or ("value",): item}


def _mapping(
    fields: _Fields, path: _Path, labels: _Fields, arrays: _Fields, is_record: bool
) -> Iterator[tuple[_Path, _Fields]]:
    single = {key: value for key, value in fields.items() if not _is_nested(value)}
    if is_record:
        yield path, labels | single
    if len(single) == len(fields):
        return
    labels = labels | {k: v for k, v in single.items() if is_record or k[-1].lower() in _SHARED}
    lists = {k: v for k, v in fields.items() if isinstance(v, list) and not any(map(_is_nested, v))}
    for length in dict.fromkeys(map(len, lists.values())):
        alike = {key: value for key, value in (arrays | lists).items() if len(value) == length}
        name = next(key for key in alike if key in lists)
        for values in zip(*alike.values(), strict=True):
            yield name, labels | dict(zip(alike, values, strict=True))
    for key, value in fields.items():
        if key not in single and key not in lists:
            yield from _rows(value, key, labels, arrays | lists)


def _headings(keys: list[_Path], words: set[str]) -> list[str]:
    """A field goes by its own name, or by as much of its path as was typed or is needed."""
    uses = Counter(key[-1] for key in keys)
    deepest = {key[-1]: key for key in sorted(keys, key=len)}
    depths = Counter((key[-1], len(key)) for key in keys)

    def name(key: _Path) -> str:
        dotted = [".".join(key[index:]) for index in range(len(key) - 1)]
        is_own = uses[key[-1]] == 1 or (deepest[key[-1]] == key and depths[key[-1], len(key)] == 1)
        usual = key[-1] if is_own else ".".join(key[-2:]) if len(key) > 1 else f".{key[0]}"
        return next((each for each in dotted if plain(each) in words), usual)

    return list(map(name, keys))


def _text(value: object) -> str:
    return as_text(value).encode(errors="replace").decode()  # JSON can spell half a character


def _grids(tables: dict[_Path, list[_Fields]], words: set[str]) -> list[Grid]:
    """Lists with the same fields, such as today's and tomorrow's, are one table."""
    alike: dict[tuple[str, ...], list[tuple[_Path, list[_Path]]]] = defaultdict(list)
    for path, rows in tables.items():
        keys = list(dict.fromkeys(chain.from_iterable(rows)))
        if len(keys) > MAX_SERIES_COLUMNS or len(keys) * len(rows) > MAX_SHEET_CELLS:
            raise too_large()
        is_outer = any(other[: len(path)] == path != other for other in tables)
        if not (is_outer and len(rows) * 10 <= max(map(len, tables.values()))):
            alike[tuple(_headings(keys, words))].append((path, keys))
    grids = []
    for headings, parts in alike.items():
        label = ["list"] if len(parts) > 1 else []
        records = (
            [*map(row.get, keys), *[".".join(path)] * len(label)]
            for path, keys in parts
            for row in tables[path]
        )
        cells = chain(
            [list(map(_text, [*headings, *label]))], (list(map(_text, r)) for r in records)
        )
        grids.append(Grid(enumerate(cells), sheet=".".join(parts[0][0]) or "top"))
        grids[-1].is_headed = True
    return grids
