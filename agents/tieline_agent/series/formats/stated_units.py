"""The unit that a heading or a cell states."""

import re

_WATTS = r"(?<![a-z])(k|(?-i:[MG])|)w(h)?r?(?![a-z])"
_CODES = (
    "EUR|USD|GBP|CHF|JPY|AUD|NZD|CAD|DKK|NOK|SEK|PLN|CZK|HUF|RON|BGN|INR|CNY|KRW|ZAR|BRL|MXN|KES"
)
_SIGNS = {"€": "EUR", "£": "GBP", "円": "JPY", "₹": "INR"}
_PRICE = re.compile(
    rf"({_CODES}|[$€£円₹¢]|(?<![a-z])(?:ct|cents?|p|c))[ _]?(?:/|per|_)[ _]?([km]?)wh", re.I
)
# A unit after a stroke is part of another, and the W of `kW/m2` is sunshine.
_AMOUNT = re.compile(rf"(?<!/)(?<!/ ){_WATTS}(?! ?/)", re.IGNORECASE)


def unit_in(text: str) -> str | None:
    """As `unit` takes it."""
    if price := _PRICE.search(text):
        money = price[1].upper() if re.fullmatch(_CODES, price[1], re.I) else price[1]
        return f"{_SIGNS.get(money, money)}/{_prefix(price[2])}Wh"
    units = {f"{_prefix(each[1])}W{'h' * bool(each[2])}" for each in _AMOUNT.finditer(text)}
    if re.search("kilowatt.?hour", text, re.IGNORECASE):
        units.add("kWh")
    return units.pop() if len(units) == 1 else None


def _prefix(letter: str) -> str:
    return "k" if letter in ("k", "K") else letter.upper()
