"""Calendar dates in their usual spellings. A column's dates share one order of day and month."""

import re
from datetime import date

from adapters.files.tables.numbers import BadCellError

_MONTH_NAMES = (
    "january januar janvier enero gennaio januari janeiro jänner",
    "february februar février fevrier febrero febbraio februari fevereiro",
    "march märz mrz mars marzo maart mrt março",
    "april avril abril aprile",
    "may mai mayo maggio mei maio",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august août aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember décembre diciembre dicembre dezembro",
)
_LEADING_WORD = re.compile(r"[^\W\d]+\.?,? ")
_PART = re.compile(r"(\d+)(?:st|nd|rd|th)?|([^\W\d_年月日년월일]+)")
_EPOCH = date(1970, 1, 1).toordinal()
_YEARS = range(1971, 2101)
NOT_A_DATE = "is not a date or time that cefctl can read. Write it like 2024-07-31 14:00."


def _month(word: str) -> int | None:
    found = {
        number
        for number, names in enumerate(_MONTH_NAMES, 1)
        if any(name.startswith(word) for name in names.split())
    }
    return found.pop() if len(found) == 1 and len(word) >= 3 else None


def _day_number(year: str, month: str | int, day: str) -> int | None:
    if len(year) not in (2, 4) or len(day) > 2 or len(str(month)) > 2:
        return None
    full = int(year) + (0 if len(year) == 4 else 2000 if int(year) < 70 else 1900)
    try:
        return date(full, int(month), int(day)).toordinal() - _EPOCH if full in _YEARS else None
    except ValueError:
        return None


def _interpretations(text: str) -> dict[str, int | None]:
    """Returns the days since 1970 for each order of day, month and year that could apply."""
    parts = _PART.findall(text.casefold())
    if len(parts) == 4 and _LEADING_WORD.match(text):  # A weekday.
        parts = parts[1:]
    numbers = [number for number, _ in parts if number]
    names = [name for _, name in parts if name]
    if len(parts) == len(numbers) == 1 and len(numbers[0]) == 8:
        numbers = [numbers[0][:4], numbers[0][4:6], numbers[0][6:]]
    if len(numbers) == 2 and len(names) == 1 and (month := _month(names[0])):
        day, year = numbers[::-1] if len(numbers[0]) == 4 else numbers
        return {"any": _day_number(year, month, day)}
    if len(numbers) != 3 or names:
        return {"any": None}
    first, second, third = numbers
    if len(first) == 4:
        return {"any": _day_number(first, second, third)}
    return {
        "dmy": _day_number(third, second, first),
        "mdy": _day_number(third, first, second),
        "ymd": _day_number(first, second, third),
    }


def _likely(fitting: dict[str, list[int]], example: str) -> dict[str, list[int]]:
    """Drops unlikely orders: month first with dots, and any that reads days as years."""
    if "." in example and "dmy" in fitting:
        fitting.pop("mdy", None)
    if "ymd" in fitting and len(fitting) > 1:
        spans = {order: max(days) - min(days) for order, days in fitting.items()}
        own = spans.pop("ymd")
        if 10 * own < min(spans.values()):
            return {"ymd": fitting["ymd"]}
        if own > min(spans.values()) or (own == 0 and "-" not in example):
            del fitting["ymd"]
    return fitting


def parse_dates(texts: list[str], order: str | None) -> list[int]:
    """Returns each date as days since 1970."""
    readings = [_interpretations(text) for text in texts]
    for position, reading in enumerate(readings):
        if all(day is None for day in reading.values()):
            raise BadCellError(position, NOT_A_DATE)
    options = {
        name: [reading.get(name, reading.get("any")) for reading in readings]
        for name in ([order] if order else ["dmy", "mdy", "ymd"])
    }
    fitting = {
        name: [day for day in days if day is not None]
        for name, days in options.items()
        if None not in days
    }
    if not fitting:
        name, days = min(options.items(), key=lambda option: option[1].count(None))
        source = "--date-order" if order else "the other dates"
        raise BadCellError(days.index(None), f"does not fit the order {name} of {source}.")
    example = next((at for at, reading in enumerate(readings) if "any" not in reading), None)
    if example is not None:
        fitting = _likely(fitting, texts[example])
    first, *others = fitting.values()
    for position, day in enumerate(first):
        if any(other[position] != day for other in others):
            raise BadCellError(
                position,
                "may have the day or the month first. Write dates like 2024-07-31, or say which "
                f"with `cefctl import --date-order {'|'.join(fitting)}`.",
            )
    return first
