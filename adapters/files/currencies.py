"""Currencies as people write them. A site has one, and nothing is ever exchanged."""

_CODES = (
    "USD EUR GBP CAD AUD NZD CHF SEK NOK DKK PLN CZK HUF JPY CNY INR SGD MXN BRL HKD KRW ZAR AED"
)
_DOLLARS = ("USD", "CAD", "AUD", "NZD", "SGD", "HKD", "MXN")
_MEANINGS: dict[str, tuple[str, ...]] = {code.lower(): (code,) for code in _CODES.split()}
_MEANINGS |= dict.fromkeys(("$", "dollar", "dollars"), _DOLLARS)
_MEANINGS |= dict.fromkeys(("€", "euro", "euros"), ("EUR",))
_MEANINGS |= {"£": ("GBP",), "¥": ("JPY", "CNY")}
MONEY_WORDS = tuple(_MEANINGS)


def currency_named(word: str, own: str) -> str | None:
    """The code that a word or a sign stands for. A shared sign is the site's `own`, if it fits."""
    codes = _MEANINGS.get(word.lower(), ())
    return own if own in (word.upper(), *codes) else next(iter(codes), None)
