"""The signs and names of the cluster's one currency, and of its hundredth part."""

from tieline_protocol.documents.spelling import tidy

_CENTS = "c ct cts cent cents ¢"
_DOLLARS = {"usd": "us$", "cad": "c$ ca$", "aud": "a$ au$", "nzd": "nz$", "sgd": "s$", "hkd": "hk$"}
_NAMES = {
    "eur": ("€ euro euros", f"{_CENTS} €ct €c c€ ct€ eurocent eurocents"),
    "gbp": ("£ pound pounds", "p penny pence"),
    "chf": ("fr sfr franc francs franken", f"rp rappen {_CENTS}"),
    **{code: (f"$ dollar dollars {own}", _CENTS) for code, own in _DOLLARS.items()},
    "$": ("dollar dollars", _CENTS),
    "sek": ("kr", "öre"),
    "nok": ("kr", "øre"),
    "dkk": ("kr", "øre"),
    "pln": ("zł", "gr"),
    "czk": ("kč", ""),
    "inr": ("₹ rs", "paise"),
    "jpy": ("¥ ￥ 円 yen", ""),
    "cny": ("¥ ￥ 元 rmb yuan", ""),
    "krw": ("₩ won", ""),
    "brl": ("r$", ""),
    "zar": ("r rand", _CENTS),
}


def _word(text: str) -> str:
    return tidy(text).casefold().removesuffix(".")


def worth_of(name: str, currency: str) -> float | None:
    """What one of `name` is in the cluster's currency, or None if it may be another currency."""
    name, own = _word(name), _word(currency)
    # A cluster in `€` is in euros, but one in `kr` does not say whose.
    codes = [code for code, (whole, _) in _NAMES.items() if own in whole.split()]
    code = codes[0] if len(codes) == 1 else own
    whole, hundredths = _NAMES.get(code, ("", ""))
    worths = dict.fromkeys(hundredths.split(), 0.01) | dict.fromkeys([own, code, *whole.split()], 1)
    # Two words may name it together, as in `euro cent` and `$5 USD`.
    words = name.split()
    return min(worths[each] for each in words) if words and worths.keys() >= set(words) else None
