"""Parses payloads into JSON, numbers and times, or raises an error that says why not."""

import json
import math
from datetime import datetime
from typing import Any, Literal
from zoneinfo import ZoneInfo

import numpy as np

from adapters.site.telemetry import TelemetrySection

Fault = Literal[
    "oversize",
    "nesting",
    "malformed",
    "unknown_topic",
    "unknown_machine",
    "ageless",
    "future",
    "stale",
    "impossible",
    "wild",
    "stuck",
    "duplicate",
    "late",
    "out_of_order",
]
_EARLIEST, _LATEST = 365 * 86400, 230 * 365 * 86400
_EPOCH_SCALES = {"epoch_s": 1, "epoch_ms": 1000}


class RefusedError(ValueError):
    def __init__(self, fault: Fault, why: str) -> None:
        super().__init__(why)
        self.fault = fault


def _depth(payload: bytes) -> int:
    unescaped = payload.replace(b"\\\\", b"").replace(b'\\"', b"")
    # Setting bit 5 turns square brackets into curly ones.
    outside = np.frombuffer(b"".join(unescaped.split(b'"')[::2]), dtype=np.uint8) | 0x20
    opens = outside[(outside == ord("{")) | (outside == ord("}"))] == ord("{")
    return int(np.cumsum(np.where(opens, 1, -1)).max(initial=0))


def parse_json(payload: bytes, limits: TelemetrySection) -> Any:
    """An oversized or too deeply nested payload is refused before it is parsed."""
    if len(payload) > limits.max_payload_bytes:
        raise RefusedError("oversize", f"it is over {limits.max_payload_bytes:,} bytes")
    deepest = limits.max_nesting
    if payload.count(b"[") + payload.count(b"{") > deepest and _depth(payload) > deepest:
        raise RefusedError("nesting", f"it nests over {deepest} levels deep")
    try:
        return json.loads(payload.decode("utf-8-sig"))
    except (ValueError, RecursionError):
        raise RefusedError("malformed", "it is not JSON in UTF-8") from None


def field_of(item: Any, path: str) -> Any:
    """Looks up a key, or a dotted path of keys and indices. Returns None if it is absent."""
    if isinstance(item, dict) and path in item:
        return item[path]
    for key in path.split("."):
        if isinstance(item, list) and key.isdecimal() and int(key) < len(item):
            item = item[int(key)]
        else:
            item = item.get(key) if isinstance(item, dict) else None
    return item


def number(value: Any, name: str = "value") -> float:
    """Accepts any finite number, including zero, but not text, null or a boolean."""
    if type(value) in (int, float) and abs(value) < 1e300 and math.isfinite(value):
        return float(value)
    raise RefusedError("malformed", f'its "{name}" is not a finite number')


def instant(value: Any, name: str, form: str = "iso", zone: str = "UTC") -> float:
    """Returns epoch seconds. Only the form `local` accepts a time with no offset, in `zone`."""
    if form in _EPOCH_SCALES:
        seconds = number(value, name) / _EPOCH_SCALES[form]
    else:
        try:
            moment = datetime.fromisoformat(value)
        except (TypeError, ValueError):
            raise RefusedError("malformed", f'its "{name}" is not an ISO 8601 time') from None
        if moment.tzinfo is None and form != "local":
            raise RefusedError("malformed", f'its "{name}" has no offset, such as Z or -07:00')
        seconds = moment.replace(tzinfo=moment.tzinfo or ZoneInfo(zone)).timestamp()
    if not _EARLIEST < seconds < _LATEST:
        raise RefusedError("malformed", f'its "{name}" is not between 1971 and 2199')
    return seconds
