"""A rate record's fields, under the current API's names whichever format the file has."""

import json
import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from controller.calendar import Ints
from controller.errors import InputError

_LARGEST_TEXT = 5_000_000
_REMEDY = "Save one rate from the Utility Rate Database as JSON, with detail=full."
# The bulk download shortens words, and the API's versions differ. All are in lower case.
_SPELLINGS = (("strux", "structure"), ("units", "unit"), ("keyvals", "attrs"))
_OTHER_NAMES = {
    "energyweekdaysched": "energyweekdayschedule",
    "energyweekendsched": "energyweekendschedule",
    "demandweekdaysched": "demandweekdayschedule",
    "demandweekendsched": "demandweekendschedule",
    "coincidentsched": "coincidentrateschedule",
    "coincidentschedule": "coincidentrateschedule",
    "demandreactpwrcharge": "demandreactivepowercharge",
    "ratename": "name",
    "utilityname": "utility",
    "effectivedate": "startdate",
}
STRUCTURES = ("energyratestructure", "demandratestructure", "flatdemandstructure")

Tier = dict[str, Any]


def _name(key: str) -> str:
    name = key.lower()
    for short, usual in _SPELLINGS:
        name = name.removesuffix(short) + usual if name.endswith(short) else name
    return _OTHER_NAMES.get(name, name)


def _unwrapped(value: Any) -> Any:
    """The bulk download writes some numbers like {"$numberDouble": "0.1"}."""
    while isinstance(value, dict) and len(value) == 1 and next(iter(value)).startswith("$"):
        (value,) = value.values()
    return value


def is_blank(value: Any) -> bool:
    """Whether the value is empty or holds only zeros."""
    if isinstance(value, list | dict):
        return all(map(is_blank, value.values() if isinstance(value, dict) else value))
    return not value


@dataclass
class Record:
    fields: dict[str, Any]
    spelled: dict[str, str]
    """Each field's name in the file."""
    used: set[str] = field(default_factory=set)

    def error(self, name: str, problem: str) -> InputError:
        return InputError(f"its {self.spelled.get(name, name)} {problem}")

    def get(self, name: str) -> Any:
        self.used.add(name)
        return _unwrapped(self.fields.get(name))

    def text(self, name: str) -> str:
        return " ".join(str(self.get(name) or "").split())

    def number(self, name: str, value: Any) -> float:
        """Parses `value`, which is the field `name` or a part of it. A missing value is zero."""
        try:
            found = float(_unwrapped(value) or 0)
        except (TypeError, ValueError, OverflowError):
            found = math.nan
        if not math.isfinite(found):
            raise self.error(name, f"has {json.dumps(value)[:40]} where a number belongs")
        return found

    def amount(self, name: str) -> float:
        return self.number(name, self.get(name))

    def by_month(self, name: str) -> list[float] | None:
        if not (values := self.get(name)):
            return None
        if not isinstance(values, list) or len(values) != 12:
            raise self.error(name, "must be a list of 12, one for each month")
        words = {"true": 1, "false": 0}
        return [self.number(name, words.get(str(value).lower(), value)) for value in values]

    def structure(self, name: str) -> list[list[Tier]]:
        periods, found = self.get(name) or [], []
        for period in periods if isinstance(periods, list) else [None]:
            if isinstance(period, dict):  # {"energyRateTiers": [...]}
                tiers = (value for key, value in period.items() if key.lower().endswith("tiers"))
                period = next(tiers, None)
            if not isinstance(period, list) or not all(isinstance(t, dict) for t in period):
                raise self.error(name, "must be a list of periods, each a list of tiers")
            found.append([{key.lower(): value for key, value in t.items()} for t in period])
        return found

    def schedule(self, name: str, periods: int, shape: tuple[int, ...] = (12, 24)) -> Ints:
        """The period for each month, and perhaps hour. A rate with one period needs no schedule."""
        if not (given := self.get(name)):
            if periods > 1:
                problem = f"is missing, and must say when each of {periods} periods applies"
                raise self.error(name, problem)
            return np.zeros(shape, dtype=np.int64)
        table = np.array(given, dtype=object)
        if table.shape != shape:
            raise self.error(name, "must have 12 months" + " of 24 hours" * (len(shape) > 1))
        numbers = np.reshape([self.number(name, cell) for cell in table.ravel()], shape)
        if (strays := numbers[~np.isin(numbers, range(periods))]).size:
            problem = f"names period {strays[0]:g}, but they run from 0 to {periods - 1}"
            raise self.error(name, problem)
        return numbers.astype(np.int64)


def _only_rate(document: Any) -> Any:
    """Extracts the single rate from the API's wrapper or from a list."""
    if isinstance(document, dict) and document.get("error"):
        raise InputError(f"it holds an error from the database, and no rate. {_REMEDY}")
    rates = document.get("items", [document]) if isinstance(document, dict) else document
    if isinstance(rates, list) and len(rates) != 1:
        raise InputError(f"it holds {len(rates)} rates. {_REMEDY}")
    return rates[0] if isinstance(rates, list) else rates


def parse_record(text: str) -> Record:
    if len(text) > _LARGEST_TEXT:
        raise InputError(f"it is too large for one rate. {_REMEDY}")
    try:
        rate = _only_rate(json.loads(text, strict=False))
    except (json.JSONDecodeError, RecursionError) as error:
        raise InputError(f"it is not JSON ({error}). {_REMEDY}") from error
    given = rate if isinstance(rate, dict) else {}
    spelled = {_name(key): key for key, value in given.items() if value is not None}
    record = Record({name: given[key] for name, key in spelled.items()}, spelled)
    if not any(any(record.structure(name)) for name in STRUCTURES):
        raise InputError(f"it is not a tariff: it has no energy or demand rates. {_REMEDY}")
    return record
