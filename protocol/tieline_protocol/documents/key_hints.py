"""What an unknown key may stand for, and what to write for a missing one."""

import re
from collections.abc import Collection, Iterable
from difflib import SequenceMatcher

from tieline_protocol.documents.forms import keys_of
from tieline_protocol.documents.sections import Section
from tieline_protocol.documents.spelling import folded, tidy

# Likeness runs from 0 to 1.
_ALIKE, _AS_ALIKE = 0.6, 0.06
_MOST_MEANT = 4
# Of the keys on the left, those apply that the mapping has.
_EVERYDAY = {
    "renewables": "pv solar solar_panels panels photovoltaic wind turbine generation",
    "storage": "battery batteries bess accumulator",
    "vehicles": "ev evs car cars wallbox charger ev_charger",
    "generators": "diesel genset chp engine",
    "buffered_loads": "heat_pump boiler water_heater hot_water tank",
    "adjustable_loads": "appliances flexible_loads shiftable_loads",
    "load": "loads consumption demand usage",
    "grid": "utility mains connection",
    "price cost": "tariff rate price cost import_price buy_price fuel_cost fuel_price",
    "export_price": "feed_in feed_in_tariff feed_in_price feed_in_rate sell_price export_rate",
    "export_limit": "feed_in_limit max_export",
    "import_limit": "max_import",
    "limit": "fuse max capacity",
    "import_limit export_limit": "limits",
    "power": "load generation production output yield",
    "max": "power max_power rated_power",
    "max_charge": "charge_power charging_power charge_rate",
    "charge_efficiency discharge_efficiency": "round_trip rte",
    "min_up min_down": "min_time",
    "max_discharge": "discharge_power discharge_rate",
    "capacity": "size max_soc max_energy",
    "initial_energy arrival_energy": "soc initial_soc state_of_charge initial_charge",
    "departure_energy final_energy": "target_soc final_soc",
    "floor reserve": "min_soc min_energy",
    "microgrids members": "members microgrids sites houses households participants",
    "tie_lines": "lines cables",
    "buses": "bus feeder transformer",
    "islanding": "outage outages blackouts",
    "start": "date",
    "step": "resolution interval",
    "timezone": "tz zone",
    "file": "path csv",
    "format": "version",
    "value_of_lost_load": "voll",
}
# `¤` stands for the currency.
_EXAMPLES = {
    "name": "north",
    "currency": "EUR",
    "horizon": "{start: 2026-06-01, timezone: Europe/Berlin}",
    "start": "2026-06-01",
    **dict.fromkeys(("microgrids", "members", "between"), "[farm, school]"),
    "devices": "[roof, battery]",
    "probability": "1 %",
    "value_of_lost_load": "5 ¤/kWh",
    "plugged_in": "[18:00, 07:00]",
    "file": "meter.csv",
    "values": "[12, 30, 18]",
    "value": "0.3",
    "time_of_use": "[{hours: [16:00, 21:00], value: 0.3}]",
}
_EXAMPLES_BY_KIND = {
    "power": "10 kW",
    "energy": "10 kWh",
    "energy or %": "50 %",
    "time": "2 h",
    "price": "0.3 ¤/kWh",
    "price of power": "12 ¤/kW",
}


def closest(word: str, known: Iterable[str]) -> list[str]:
    """The text that is most like `word`, with all that are about as like it."""
    word = word[:100].casefold()
    likeness = {each: SequenceMatcher(None, each.casefold(), word).ratio() for each in known}
    least = max(max(likeness.values(), default=0) - _AS_ALIKE, _ALIKE)
    close = [each for each in likeness if likeness[each] >= least]
    return sorted(close, key=lambda each: -likeness[each])[:_MOST_MEANT]


def _called(word: str, known: Collection[str]) -> list[str]:
    """The keys for which `word` is the name, or an everyday one."""
    rows = (keys for keys, words in _EVERYDAY.items() if folded(word) in map(folded, words.split()))
    named = {key for keys in rows for key in keys.split()}
    return [each for each in known if each in named or folded(each) == folded(word)]


def keys_meant(word: str, known: Collection[str]) -> list[str]:
    """Several, where the word does not decide between them."""
    parts = set(re.split(r"[-_ ]", word[:100].casefold()))
    if re.search("ef+ic", word, re.I) and "ch" not in word.casefold():
        parts = {"efficiency"}
    return (
        _called(word, known)
        or [each for each in known if parts <= set(each.split("_"))]
        or closest(word, known)
        or [each for each in known if parts & set(each.split("_"))]
    )


def fix_for_unknown(word: str, given: object, known: Collection[str]) -> str:
    meant = keys_meant(word, known)
    if meant == ["charge_efficiency", "discharge_efficiency"]:
        match = re.fullmatch(r"(\d+(?:\.\d+)?) ?%?", tidy(given).replace(",", "."))
        trip = float(match[1]) if match and 0 < float(match[1]) <= 100 else 90.0
        trip *= 100 if trip <= 1 else 1
        return (
            "Give both `charge_efficiency` and `discharge_efficiency`. For a round trip of "
            f"{trip:g} %, each is its square root: `{10 * trip**0.5:.4g} %`."
        )
    if not 0 < len(meant) <= _MOST_MEANT:
        return f"Use: {', '.join(known)}."
    more = " You may need more than one." * (len(meant) > 1)
    return f"Did you mean {' or '.join(f'`{each}`' for each in meant)}?{more}"


def fix_for_misplaced(word: str, section: type[Section]) -> str | None:
    """For a key that belongs one level further in."""
    if _called(word, section.model_fields):
        return None
    places = [
        f"`{meant}`, indented under `{key}`"
        for key, forms in keys_of(section).values()
        if len(forms.sections) == 1 and not forms.title
        for meant in _called(word, forms.sections[0].model_fields)
    ]
    return f"Did you mean {', or '.join(places)}?" if places else None


def fix_for_missing(key: str, section: type[Section], currency: str) -> str:
    if key == "format":
        return "Add the line `format: 1`."
    if key == "unit":
        return f"Add `unit`, the one that the values are in: `kW`, `kWh`, `{currency}/MWh` or such."
    if key not in section.model_fields:
        return f"Add `{key}`."
    example = _EXAMPLES.get(key) or _EXAMPLES_BY_KIND.get(keys_of(section)[folded(key)][1].title)
    shown = f" with your own value, as in `{key}: {example}`" if example else ""
    meaning = " ".join((section.model_fields[key].description or "").split())
    return f"Add `{key}`{shown.replace('¤', currency)}. {meaning}".strip()
