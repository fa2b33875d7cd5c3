"""Options that take several values, written with commas between them."""

import math
from collections.abc import Callable, Sequence
from typing import TypeVar

from adapters.files.quantities import parse_quantity
from controller.errors import InputError

Item = TypeVar("Item")
Parser = Callable[[str], Item]


def parse_one(text: str, option: str, parse: Parser[Item]) -> Item:
    """`parse` raises an `InputError` that says what a value should be."""
    try:
        return parse(text.strip())
    except InputError as error:
        raise InputError(f'{option}: "{text.strip()}" is not {error}.') from None


def parse_list(
    text: str, option: str, parse: Parser[Item], *, repeats: bool = False
) -> tuple[Item, ...]:
    values = tuple(parse_one(word, f"{option} {text}", parse) for word in text.split(","))
    if not repeats and len(set(values)) < len(values):
        raise InputError(f"{option} {text} has a value twice. Give each once.")
    return values


def number(low: float, high: float = math.inf) -> Parser[float]:
    def parse(word: str) -> float:
        try:
            value = float(word[:-1]) / 100 if word.endswith("%") else float(word)
        except ValueError:
            value = math.nan
        if not (math.isfinite(value) and low <= value <= high):
            span = f"from {low:g} to {high:g}" if math.isfinite(high) else f"of {low:g} or more"
            raise InputError(f"a number {span}")
        return value

    return parse


def whole_number(low: int, high: int) -> Parser[int]:
    def parse(word: str) -> int:
        if not (word.isdecimal() and len(word) < 10 and low <= int(word) <= high):
            raise InputError(f"a whole number from {low} to {high}")
        return int(word)

    return parse


def one_of(choices: Sequence[str]) -> Parser[str]:
    def parse(word: str) -> str:
        if word.lower() not in choices:
            raise InputError(f"one of {', '.join(choices)}")
        return word.lower()

    return parse


def power(word: str) -> float:
    """Parse a power with its unit, and return it in kW."""
    try:
        kw = 0.0 if word == "0" else parse_quantity(word, "kW")
    except InputError:
        kw = -1.0
    if kw < 0:
        raise InputError("a power with its unit, like 5MW or 4500kW")
    return kw
