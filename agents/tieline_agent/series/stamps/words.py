"""The words that exports use in stamps and in the headings of time columns."""

import re
from contextlib import suppress
from functools import lru_cache

from tieline_agent.series.file_keys import zone_named
from tieline_protocol.errors import BadValueError

_MONTH_NAMES = (
    "jan january januar jänner janv janvier januari ene enero gen gennaio",
    "feb february februar févr février februari febrero febbraio",
    "mar march mär märz mrz mars mrt maart marzo",
    "apr april avr avril abr abril aprile",
    "may mai mei mayo mag maggio",
    "jun june juni juin junio giu giugno",
    "jul july juli juil juillet julio lug luglio",
    "aug august août augustus ago agosto",
    "sep sept september septembre septiembre set settembre",
    "oct october okt oktober octobre octubre ott ottobre",
    "nov november novembre noviembre",
    "dec december dez dezember déc décembre dic diciembre dicembre",
)
MONTHS = {name: i for i, names in enumerate(_MONTH_NAMES, start=1) for name in names.split()}
WEEKDAYS = {
    spelling
    for name in ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
    for spelling in (name, name[:3])
} | {"mo", "di", "mi", "do", "fr", "sa", "so"}

# Hours east of Greenwich. None marks a name that several zones share, which leaves the stamp
# on the series' own clock.
ZONE_HOURS: dict[str, float | None] = {
    **{"z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "bst": 1, "cet": 1, "cest": 2},
    **{"mez": 1, "mesz": 2, "eet": 2, "eest": 3, "sast": 2, "eat": 3, "jst": 9, "kst": 9},
    **{"awst": 8, "acst": 9.5, "acdt": 10.5, "aest": 10, "aedt": 11, "nzst": 12, "nzdt": 13},
    **{"est": -5, "edt": -4, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7, "hst": -10},
    **{"cst": None, "ist": None, "ast": None},
}

_FIELD_WORDS = {
    "year": "year yr yyyy jahr année annee año ano anno jaar",
    "month": "month mo mon monat mois mes mese maand",
    "day": "day dy dd tag jour día dia giorno dag",
    "hour": "hour hours hr he h hh stunde heure hora ora uur",
    "minute": "minute minutes min minuto minuut",
    "period": "period interval periodo période viertelstunde quarter slot step",
}
_TIME = re.compile(r"time|dat[eu]|stamp|zeit|epoch|fecha|tijd|\bdata\b|\bts\b")
_END = re.compile(
    r"\b(end|ending|ended|until|till?|to|stop|bis|ende|fin|fine|tot|eind|hasta|slut|slutt|he)\b"
    r"|(\b|interval|period|hour|time)end(time|date|datum|zeit|ing|\b)"
)
_START = re.compile(r"start|begin|\b(from|von|début|van|fra|från|desde|inicio|inizio)\b")
_ZONE = re.compile(r"((utc|gmt) ?)?offset|(time ?|zeit|tijd)zone|tz\b|fuseau")
_IDENTITY = re.compile(
    r"\b(id|name|entity|sensor|meter|customer|account|channel|register|site|house|home|building"
    r"|household|device|node|bus|zone|area|region|feeder|plant|unit|member|scenario|version)\b"
)
SUMMARY = re.compile(r"\b(total|sum|summe|gesamt|average|mean|min|max)\w*\b", re.IGNORECASE)
_ZONE_PLACE = re.compile(r"\b[A-Z][a-z]+(?:/[A-Z][A-Za-z_-]+)+")
# Names that markets use for a clock together with its summer time.
_CHANGING_ZONES = {
    **dict.fromkeys(("CET", "CEST", "MEZ", "MESZ"), "Europe/Brussels"),
    **dict.fromkeys(("EET", "EEST"), "Europe/Helsinki"),
    **dict.fromkeys(("ET", "EPT", "EDT"), "America/New_York"),
    **dict.fromkeys(("CPT", "CDT"), "America/Chicago"),
    **dict.fromkeys(("PPT", "PDT"), "America/Los_Angeles"),
}


def words_of(heading: str) -> list[str]:
    return re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading).lower())


@lru_cache(maxsize=256)
def field_named(heading: str) -> str | None:
    """The part of a date or time, such as `month`, that a heading announces."""
    words = words_of(heading.split("(")[0].split("[")[0])
    if "of" in words:  # `hour of day`, but not `day of week` or `day of year`
        words = [] if words[0] == "day" and "month" not in words else words[: words.index("of")]
    fields = (f for word in words for f, names in _FIELD_WORDS.items() if word in names.split())
    return next(fields, None) if len(words) <= 2 else None


def speaks_of_time(heading: str) -> bool:
    return _TIME.search(heading.lower()) is not None


def speaks_of_identity(heading: str) -> bool:
    """Whether a column says whose row it is, or of what."""
    return _IDENTITY.search(" ".join(words_of(heading))) is not None


@lru_cache(maxsize=256)
def speaks_of_zone(heading: str) -> bool:
    """A `Load Zone` is a place, although its `WEST` is a time zone's name too."""
    return _ZONE.match(" ".join(words_of(heading))) is not None


def speaks_of_end(heading: str) -> bool:
    return not speaks_of_start(heading) and _END.search(" ".join(words_of(heading))) is not None


def speaks_of_start(heading: str) -> bool:
    return _START.search(" ".join(words_of(heading))) is not None


def capitals_in(text: str) -> list[str]:
    return re.findall(r"(?<![A-Z])[A-Z]{2,4}(?![A-Za-z])", text)


def zone_in(heading: str) -> str | None:
    """The zone that a heading such as `HourUTC` or `Time (UTC+1)` states."""
    if match := re.search(r"(?:UTC|GMT) ?[-+]\d\d?(?::?\d\d)?", heading, re.IGNORECASE):
        return match[0]
    words = set(words_of(heading))
    if any(word.endswith(("utc", "gmt")) for word in words) and not words & {"bst", "local"}:
        return "UTC"
    changing = (_CHANGING_ZONES.get(word) for word in capitals_in(heading))
    return place_in(heading) or next(filter(None, changing), None)


def place_in(text: str) -> str | None:
    """The IANA zone that a text names."""
    for name in _ZONE_PLACE.findall(text):
        with suppress(BadValueError):
            return str(zone_named(name))
    return None
