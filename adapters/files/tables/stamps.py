"""Time stamps as written: the wall-clock time, and the zone if one is named."""

import re
from array import array
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from adapters.files.tables.cells import plain
from adapters.files.tables.dates import NOT_A_DATE, parse_dates
from adapters.files.tables.numbers import BadCellError
from controller.calendar import DAY, HOUR, Array, Ints, Mask

Seconds = Ints
Parsed = TypeVar("Parsed")
_Codes = NDArray[Any]

_HEAD = re.compile(r"(.*?\d[日일]?)(?:T|_|,? +(?:at |- )?|-(?=\d\d$))(\d\d?)")
_ZONE = r"Z|(?:UTC|GMT)? ?[-+]\d\d?(?::?\d\d)?|[A-Za-z]{2,5}|[A-Za-z]+/[\w/+-]+"
_TAIL = re.compile(
    r"(?P<minute>[0-5]\d)(?::(?P<second>[0-5]\d(?:[.,]\d+)?))? ?(?:(?P<half>[ap])\.? ?m\b\.?)?"
    rf" ?(?:Uhr|h\b)?\(?(?P<zone>{_ZONE})?\)?(?:\[.*\]| \(.*\)| [A-Z]{{3,4}})?",
    re.IGNORECASE,
)
_RANGE_END = re.compile(r"(?: (?:-|to|bis) |/(?=\d{4}-))(?=.*\d:\d\d).*")
_DATE_DIGITS = re.compile(r"(19[89]|20[0-4])\d(0[1-9]|1[0-2])[0-3]\d(\d\d){0,3}")
_RESPELLINGS = [
    (re.compile(pattern, re.IGNORECASE), replacement)
    for pattern, replacement in (
        (r"^(\d\d?:[\d:]+(?: ?[ap]m)?),? (.+)$", r"\2 \1"),  # The clock first.
        (r"^(\D+ \d\d?) (\d\d?:[\d:]+(?: [A-Z]+)?) (\d{4})$", r"\1 \3 \2"),  # The year last.
        (r"^(\d{8})[T _]?(\d\d)(\d\d)(\d\d)(?!\d)", r"\1 \2:\3:\4"),
        (r"^([^: ]{8,10})[T _](\d\d)(\d\d)(?![\d:])", r"\1 \2:\3"),
        (r"^([^:]{6,}[T ]\d\d?)[.h](\d\d)(?:\.(\d\d))?(?![\d.])", r"\1:\2"),
        (r"^(\S{6,}|.*\d{4},?)[T ](\d\d?)( ?[ap]m|Z|h)?$", r"\1 \2:00\3"),
        (r"^([^:]*)$", r"\1 0:00"),
    )
]


@dataclass(frozen=True)
class Stamps:
    wall: Seconds
    """Seconds since 1970, as though the clock showed UTC."""
    zones: list[str]
    """Each distinct spelling of a zone, with "" for none."""
    zone_of: NDArray[np.int32]
    """Each row's position in `zones`."""
    ends_at_24: bool = False
    """Midnight is 24:00 and never 00:00, as when stamps mark the ends of intervals."""
    midnights: Seconds | None = None
    """Each row's date, where that has a column of its own."""
    repeated: Mask | None = None
    """Rows with a mark, such as `DST`, that markets give to the second of two equal hours."""
    ranges: bool = False
    """Whether each stamp is a range with an end as well as a start."""


def _with_row_errors(codes: _Codes, parse: Callable[[], Parsed]) -> Parsed:
    """`parse` reads distinct texts, so its error is moved to the first row with that text."""
    try:
        return parse()
    except BadCellError as bad:
        raise BadCellError(int(np.argmax(codes == bad.position)), bad.problem) from None


def _is_usual(text: str) -> bool:
    head, colon, tail = text.partition(":")
    return bool(colon and _HEAD.fullmatch(plain(head)) and not re.search(r":.* \d{4}$", tail))


def _respelled(text: str) -> str:
    text = " ".join(plain(text).split())
    for pattern, replacement in _RESPELLINGS:
        text = pattern.sub(replacement, text)
    return text


def _parse_days_and_hours(heads: list[str], order: str | None) -> list[tuple[int, int]]:
    matches = [_HEAD.fullmatch(plain(head)) if len(head) < 60 else None for head in heads]
    for position, match in enumerate(matches):
        if match is None or int(match[2]) > 24:
            raise BadCellError(position, NOT_A_DATE)
    found = [match for match in matches if match]
    codes, dates = pd.factorize(np.array([match[1] for match in found], dtype=object))
    days = _with_row_errors(codes, lambda: parse_dates(dates.tolist(), order))
    return [(days[code], int(match[2])) for code, match in zip(codes, found, strict=True)]


def _parse_tails(tails: list[str]) -> list[tuple[int, str, str]]:
    """The seconds past the hour, `a` or `p` on a twelve-hour clock, and the zone."""
    parsed = []
    for position, tail in enumerate(tails):
        if (match := _TAIL.fullmatch(_RANGE_END.sub("", plain(tail[:100])))) is None:
            raise BadCellError(position, NOT_A_DATE)
        second = float((match["second"] or "0").replace(",", "."))
        seconds = 60 * int(match["minute"]) + round(second)
        parsed.append((seconds, (match["half"] or "").lower(), match["zone"] or ""))
    return parsed


def _split_at_colon(texts: Iterable[str]) -> tuple[list[str], _Codes, list[str], _Codes]:
    """Returns the distinct heads, each row's head, the distinct tails and each row's tail. The
    halves repeat, so few need parsing or storing."""
    heads: dict[str, int] = {}
    tails: dict[str, int] = {}
    head_of, tail_of = array("i"), array("i")
    usual: set[str] = set()
    last_head, last_code = None, 0
    for text in texts:
        head, _, tail = text.partition(":")
        if head != last_head:  # Most rows of a large file are in the hour of the row above.
            if head in usual or _is_usual(text):
                usual.add(head)
            else:
                head, _, tail = _respelled(text[:100]).partition(":")
            last_head = head if head in usual else None
            last_code = heads.setdefault(head, len(heads))
        head_of.append(last_code)
        tail_of.append(tails.setdefault(tail, len(tails)))
    return list(heads), np.asarray(head_of), list(tails), np.asarray(tail_of)


def parse_stamps(texts: Iterable[str], order: str | None) -> Stamps:
    """For a stamp that is a range, the start is used."""
    head_texts, head_of, tail_texts, tail_of = _split_at_colon(texts)
    heads = _with_row_errors(head_of, lambda: _parse_days_and_hours(head_texts, order))
    tails = _with_row_errors(tail_of, lambda: _parse_tails(tail_texts))
    hour = np.array([hour for _, hour in heads], dtype=np.int32)[head_of]
    half = np.array([" ap".index(half or " ") for _, half, _ in tails], dtype=np.int8)[tail_of]
    if (wrong := (half > 0) & (hour > 12) & ((half == 1) | (hour == 24))).any():
        raise BadCellError(int(wrong.argmax()), NOT_A_DATE)
    clock = HOUR * np.where(half > 0, hour % 12 + np.int32(12) * (half == 2), hour)
    clock += np.array([seconds for seconds, _, _ in tails], dtype=np.int32)[tail_of]
    wall = np.array([day * DAY for day, _ in heads], dtype=np.int64)[head_of]
    wall += clock
    named = np.array([zone for _, _, zone in tails], dtype=object)
    marked = np.array([zone.upper() == "DST" for zone in named], dtype=bool)
    zone_codes, zones = pd.factorize(np.where(marked, "", named))
    ends_at_24 = bool((clock == DAY).any() and (clock > 0).all())
    return Stamps(
        wall,
        zones.tolist(),
        zone_codes.astype(np.int32)[tail_of],
        ends_at_24,
        repeated=marked[tail_of] if marked.any() else None,
        ranges=all(_RANGE_END.search(plain(tail[:100])) for tail in tail_texts),
    )


def stamps_from_numbers(numbers: Array) -> Stamps:
    """Reads spreadsheet dates, digits such as 202407311400, or epoch times (s down to ns)."""
    middle = float(np.median(numbers))
    zone_of = np.zeros(len(numbers), dtype=np.int32)
    digits = _DATE_DIGITS.fullmatch(f"{numbers[0]:.0f}")
    if digits and (len(digits[0]) != 10 or digits[0] >= "2000"):
        padded = [f"{number:.0f}".ljust(14, "0") for number in numbers]
        return parse_stamps([f"{t[:8]} {t[8:10]}:{t[10:12]}:{t[12:]}" for t in padded], None)
    if middle < 1e5:
        seconds, zone = (numbers - 25569) * DAY, ""
        if (np.abs(seconds - 60 * np.round(seconds / 60)) < 5).all():  # Four decimals of a day.
            seconds = 60 * np.round(seconds / 60)
    else:
        seconds, zone = numbers / 1000 ** max(0, (int(np.log10(middle)) - 8) // 3), "Z"
    if (wrong := (seconds < 3e8) | (seconds > 4.1e9)).any():
        raise BadCellError(int(wrong.argmax()), NOT_A_DATE)
    return Stamps(np.round(seconds).astype(np.int64), [zone], zone_of)
