"""Classifies cells, and normalises names for matching and for messages."""

import re
import unicodedata
from typing import Literal

Kind = Literal["blank", "stamp", "number", "text"]

_NUMBER = re.compile(
    r"[-+(]?[$€£]? ?[-+]?(?:\d[\d.,' ]*|[.,]\d+)(?:[eE][-+]?\d+)?[-)]?"
    r"(?: ?[%$€£°].{0,12}| [^\W\d][^\d,;|\t]{0,12})?(?: ?\{[\w ,]*\})?"
)
_WORD = r"[^\W\d_]{3,9}\.?"
_STAMP = re.compile(
    rf"(?:{_WORD},? )?"
    rf"(?:\d{{1,4}}([-/.]) ?\d\d?\1 ?\d{{1,4}}(?![\d.]\d)|\d{{4}}[年년]|\d{{8}}[T ]\d\d|\d\d?:\d\d"
    rf"|\d\d?(?:st|nd|rd|th|\.)?[-/ ]?{_WORD}[-/ ,]*\d\d|\d{{4}}[-/ ]{_WORD}[-/ ]\d"
    rf"|{_WORD}[-/ ]+\d\d?(?:st|nd|rd|th)?(?:, ?|[-/ ])\d\d)"
    r"(?:[^,;|\t]|(?<=\d\d),(?= ?\d\d?:)|(?<=:\d\d:\d\d),(?=\d{3}))*"
)
_PLAIN_SIGNS = str.maketrans(
    {"\u2212": "-", "\u2013": "-", "\u2014": "-", "\u2019": "'", "\u200b": "", "\u200e": ""}
)
TIME_WORDS = {
    *("time", "timestamp", "datetime", "date", "stamp", "tstamp", "ts", "dt", "epoch", "unix"),
    *("start", "begin", "end", "ending", "beginning", "interval", "period", "mtu", "utc", "day"),
    *("hour", "datum", "zeit", "zeitstempel", "fecha", "hora", "heure", "horodatage", "tijd"),
}


def plain(text: str) -> str:
    """Trims the text, turns typographic and full-width signs to ASCII, and unwraps `="..."`."""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).translate(_PLAIN_SIGNS)
    text = text.strip()
    return text[2:-1] if text.startswith('="') and text.endswith('"') else text


def kind(cell: str) -> Kind:
    text = plain(cell)
    if not text:
        return "blank"
    if len(text) > 100:
        return "text"
    if _STAMP.fullmatch(text):
        return "stamp"
    return "number" if _NUMBER.fullmatch(text) else "text"


def name_key(name: str) -> str:
    """`Cooling (ton)` and `cooling_ton` have the same key."""
    return re.sub(r"[\W_]+", "_", plain(name).casefold()).strip("_")


def words(name: str) -> list[str]:
    """The lower-case words of a name such as `IntervalStart_UTC2`."""
    return re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", name).casefold())


def quoted(text: object) -> str:
    """Quotes text for a message: shortened, on one line, and without terminal control codes."""
    shown = "".join(sign if sign.isprintable() else " " for sign in str(text).strip()[:81])
    return f'"{shown[:77]}..."' if len(shown) > 80 else f'"{shown}"'


def listed(names: list[str], most: int = 12) -> str:
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(quoted(name) for name in names[:most]) + more
