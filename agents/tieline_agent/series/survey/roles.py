"""Which key each series of a file is for, by its name, and how several belong together."""

import math
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from tieline_agent.series.faults import as_yaml
from tieline_agent.series.survey.search import Search

BLANK = "FILL_IN"
"""No key takes it, so a study is refused until its owner has decided."""


class Role(NamedTuple):
    key: str
    caution: str | None = None
    is_power: bool = True


_LOAD, _POWER = Role("load"), Role("power")
_FED_IN = Role(
    BLANK,
    "This looks like feed-in, which is no load. It is `power` only if nothing is used on site.",
)
_STORED = Role(BLANK, "This looks like a battery's own flow or level, which Tieline plans itself.")
_EITHER = Role(BLANK, "The name does not say whether this is `load` or a renewable's `power`.")
_SPENT = Role(
    BLANK, "This looks like money, which is no load. It is `price` only if per kWh.", False
)
_OTHER = Role(BLANK, "This looks like no load, generation or price.", False)
_WORDS = {
    "price": "price|preis|prix|prijs|pris|precio|prezzo|lb?mp|rrp|<unit.?(?:rate|cost)",
    "money": "<(?:costs?|kosten|co[uû]t|coste|costo|betrag|montant|eur|usd|gbp)>|[€£$]",
    "other": "<(?:volt|spannung|temp|freq|humid|irradia|co2)|<(?:v|a|hz|amps?|soc)>(?=[])]|$)|[%°]",
    "reactive": "<k?varh?>|reactive|blind(?:leistung|arbeit|energie)",
    "out": r"export|feed.?in|fed.?in|to.grid|einspeis|eingespeist|inje[ck]t|terug|returned|"
    r"(?<![\d.])2\.8\.\d|<reverse>|^b\d$",
    "in": "import|from.grid|bezug",
    "stored": "batter|akku",
    "made": "<(?:pv|wind)>|solar|[pf]h?otovolta|generat|produ[ck]t?ion|erzeug|opwek|yield|ertrag|"
    "inverter|wechselrichter|omvormer|onduleur",
    "used": "consum|verbrauch|verbruik|<(?:load|usage|demand)>",
    "bare": r"^(?:[\W\d]|<(?:power|energy|leistung|energie|value|total|p?ac|p|[km]?wh?)>)*$",
}
# `<` and `>` are the ends of a word. Unlike `\b`, they hold beside a digit.
_PATTERNS = {
    name: re.compile(re.sub(r"(?<!\?)<", "(?<![a-z])", text).replace(">", "(?![a-z])"))
    for name, text in _WORDS.items()
}


def _senses(*texts: object) -> set[str]:
    plain = [str(text).casefold().replace("_", " ") for text in texts]
    found = {name for name, pattern in _PATTERNS.items() if any(map(pattern.search, plain))}
    return found if all(map(_PATTERNS["bare"].search, plain)) else found - {"bare"}


def _role(keys: dict[str, Any], file: str) -> Role | None:
    """None if the name says no more than `Power`."""
    unit = keys.get("unit", "")
    said = _senses(keys.get("column", ""), *keys.get("where", {}).values())
    is_out = "out" in said and "in" not in said
    if "/" in unit or (not unit and "price" in said):
        return Role("export_price" if is_out else "price", is_power=False)
    if not unit and "money" in said:
        return _SPENT
    if "reactive" in said or (not unit and "other" in said):
        return _OTHER
    if is_out or said & {"stored", "used"} == {"stored"}:
        return _FED_IN if is_out else _STORED
    if "bare" in said:
        said |= _senses(keys.get("sheet", ""), file)
    if "made" in said:
        return _EITHER if "used" in said else _POWER
    return None if "bare" in said and "used" not in said else _LOAD


def roles_of(search: Search) -> list[Role]:
    roles = [_role(each.draft.keys, search.path.stem) for each in search.found]
    return [role or (_EITHER if _POWER in roles else _LOAD) for role in roles]


def alternatives(series: list[dict[str, Any]], roles: list[Role]) -> Iterator[str]:
    """Notes for a file in which several series could fill one key."""
    for key in ("load", "power", "price", "export_price"):
        rivals = [e for e, r in zip(series, roles, strict=True) if r.key == key and "keys" in e]
        if len(rivals) < 2:
            continue
        owner = "renewable" if key == "power" else "site"
        yield f"The `{key}` lines are alternatives: a {owner} takes only one."
        if key in ("load", "power") and (added := _added(_without_total(rivals))):
            yield (
                "If they are parts of one whole, such as tariffs or phases, this line adds them:\n"
                f"  {key}: {as_yaml(added)}"
            )
        if key in ("load", "power"):
            yield "`column: [A, B]` adds columns of one unit, and `minus: C` takes one away."
    if _FED_IN in roles and _LOAD in roles:
        yield (
            "If the `load` line is only what is drawn from the grid, it lacks what the site makes "
            "and uses itself. The whole load is `column: [DRAWN, GENERATED], minus: FED_IN`."
        )


def _without_total(rivals: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """The keys of all but a series that is the sum of the others."""
    means = [each["values"]["mean"] for each in rivals]
    top = means.index(max(means))
    is_total = len(means) > 2 and math.isclose(2 * means[top], sum(means), rel_tol=0.002)
    return [each["keys"] for at, each in enumerate(rivals) if not (is_total and at == top)]


def _added(parts: list[dict[str, Any]]) -> dict[str, Any] | None:
    """One series for their sum, if they differ only in their column or in one `where`."""
    first = parts[0]
    differing = {key for each in parts for key in first | each if each.get(key) != first.get(key)}
    if not all("column" in each for each in parts):
        return None
    if differing == {"column"}:
        return first | {"column": [each["column"] for each in parts]}
    if differing == {"where"} and len(names := {n for e in parts for n in e.get("where", ())}) == 1:
        name = names.pop()
        return first | {"where": {name: [e["where"][name] for e in parts]}, "duplicates": "sum"}
    return None
