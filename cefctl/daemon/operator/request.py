"""Parses and validates the fields of an operator's request."""

import re
import unicodedata
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from adapters.mqtt.telemetry.payload import RefusedError, instant, number
from controller.calendar import local_time
from controller.errors import InputError

FIELDS = {
    "out_of_service": ("machine", "start", "end"),
    "forced_on": ("machine", "start", "end"),
    "release": ("machine", "override"),
    "event": ("start", "end", "event", "program"),
    "cancel_event": ("event",),
    "peak": ("peak_kw", "until", "charge"),
    "clear_peak": ("charge",),
    "mode": ("mode",),
    "undo": ("change",),
}
_ALWAYS = ("action", "who", "why", "confirmed")


@dataclass(frozen=True)
class Request:
    fields: Mapping[str, Any]
    zone: str

    @classmethod
    def of(cls, document: Any, zone: str) -> "Request":
        """Parse a change request, allowing only the fields of its action."""
        if not isinstance(document, dict):
            raise InputError('A change is one JSON object, with "action", "who" and "why".')
        action = cls.for_fields(document, zone, document).action
        return cls.for_fields(document, zone, (*_ALWAYS, *FIELDS[action]), action)

    @classmethod
    def for_fields(
        cls, document: Any, zone: str, known: Collection[str], name: str = "this request"
    ) -> "Request":
        """A field that is null or empty counts as left out."""
        if not isinstance(document, dict):
            raise InputError(f"Send one JSON object, with {', '.join(known)}.")
        if unknown := [key for key in document if key not in known]:
            raise InputError(f"{unknown[0]!r} is not a field of {name}. Use {', '.join(known)}.")
        return cls({k: v for k, v in document.items() if v is not None and v != ""}, zone)

    @property
    def action(self) -> str:
        return self.choice("action", FIELDS)

    @property
    def details(self) -> dict[str, Any]:
        return {key: value for key, value in self.fields.items() if key not in _ALWAYS}

    def _given(self, name: str) -> Any:
        if name not in self.fields:
            raise InputError(f'"{name}" is missing. This change needs it.')
        return self.fields[name]

    def text(self, name: str, longest: int = 200) -> str:
        """The field's text, with its whitespace collapsed to single spaces."""
        value = self._given(name)
        text = " ".join(value.split()) if isinstance(value, str) else ""
        has_controls = any(unicodedata.category(letter) in ("Cc", "Cs") for letter in text)
        if not 0 < len(text) <= longest or has_controls:
            raise InputError(f'"{name}" must be plain text of 1 to {longest} characters.')
        return text

    def choice(self, name: str, choices: Collection[str], default: str | None = None) -> str:
        if default is not None and name not in self.fields:
            return default
        text = self.text(name)
        alike = (c for c in choices if " ".join(c.split()).casefold() == text.casefold())
        if (found := text if text in choices else next(alike, None)) is None:
            listed = f"Use one of: {', '.join(choices)}." if choices else "There are none."
            raise InputError(f'There is no {name} "{text}". {listed}')
        return found

    def amount(self, name: str) -> float:
        try:
            value = number(self._given(name), name)
        except RefusedError:
            value = -1.0
        if value < 0:
            raise InputError(f'"{name}" must be a number, zero or more.')
        return value

    def flag(self, name: str, *, default: bool) -> bool:
        if not isinstance(value := self.fields.get(name, default), bool):
            raise InputError(f'"{name}" must be true or false.')
        return value

    def minute(self, name: str, default: int) -> int:
        """A time of day such as 07:00, as minutes after midnight."""
        if name not in self.fields:
            return default
        if not (found := re.fullmatch(r"([01]?\d|2[0-3]):([0-5]\d)", self.text(name))):
            raise InputError(f'"{name}" must be a time of day, like 07:00.')
        return 60 * int(found[1]) + int(found[2])

    def time(self, name: str, default: int | None = None) -> int:
        """A time in epoch seconds. One without a UTC offset is read as the site's local time."""
        if default is not None and name not in self.fields:
            return default
        text = self.text(name)
        try:
            seconds = int(instant(text, name, "local", self.zone))
        except RefusedError:
            raise InputError(
                f'The {name} "{text}" is not a time. Write it like 2025-07-16T14:00.'
            ) from None
        written = datetime.fromisoformat(text).replace(microsecond=0)
        if not written.tzinfo and local_time(seconds, self.zone).replace(tzinfo=None) != written:
            raise InputError(f"The clocks skip {text} in {self.zone}. Choose another {name}.")
        return seconds
