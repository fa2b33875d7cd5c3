"""Rewords pydantic's validation errors for someone who edits a TOML file."""

from collections.abc import Iterator, Sequence
from difflib import get_close_matches
from typing import Any, get_args

from pydantic import BaseModel, ValidationError

from adapters.site.schedules import ALWAYS, PRICED

_MOST_SHOWN = 6
_WORDING = {
    "missing": "this key is required",
    "tuple_type": "this must be a list; a repeated table is written with [[double brackets]]",
    "model_type": "this must be a [table] of keys",
    "dict_type": "this must be a [table] of keys",
}


def _sections_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for inner in get_args(annotation):
        yield from _sections_in(inner)


def _keys_at(model: type[BaseModel], place: Sequence[str | int]) -> list[str]:
    for step in place:
        if field := model.model_fields.get(str(step)):
            model = next(_sections_in(field.annotation), model)
    return list(model.model_fields)


def _dotted(place: Sequence[str | int]) -> str:
    steps = (step for step in place if step not in ("[key]", PRICED, ALWAYS))
    parts = (f"[{step + 1}]" if isinstance(step, int) else f".{step}" for step in steps)
    return "".join(parts).lstrip(".")


def describe(error: ValidationError, model: type[BaseModel]) -> str:
    """Never quotes an unknown key's value, which might be a password."""
    problems: dict[tuple[str | int, ...], str] = {}
    meant: set[tuple[str | int, ...]] = set()
    for found in error.errors():
        place = found["loc"]
        if found["type"] == "extra_forbidden":
            keys = _keys_at(model, place[:-1])
            close = get_close_matches(str(place[-1]).lower(), keys, n=1)
            meant.update((*place[:-1], key) for key in close)
            hint = f'Did you mean "{close[0]}"?' if close else f"Known here: {', '.join(keys)}"
            problems[place] = f"unknown key. {hint}"
        else:
            message = found["msg"].removeprefix("Value error, ").replace("Input should", "it must")
            problems[place] = _WORDING.get(found["type"], message)
    lines = [
        f"{_dotted(place)}: {text}" if place else text
        for place, text in problems.items()
        if place not in meant or text != _WORDING["missing"]
    ]
    more = [f"and {len(lines) - _MOST_SHOWN} more"] if len(lines) > _MOST_SHOWN else []
    return "\n  ".join(lines[:_MOST_SHOWN] + more)
