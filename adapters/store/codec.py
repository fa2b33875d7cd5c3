"""Dataclasses, arrays and frames as JSON and back.

Stored data names no class and runs no code: pydantic reads it as the type that is asked for. So a
field that was added since takes its default, and one that was removed is ignored. A field that was
renamed needs an entry in `upgrades`.
"""

import base64
import json
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from functools import cache
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from pydantic import ConfigDict, TypeAdapter

from adapters.store.upgrades import from_version_1

VERSION = 2

Value = TypeVar("Value")


def dumps(value: Any) -> str:
    return json.dumps({"version": VERSION, "value": value}, default=_plain, separators=(",", ":"))


def loads(kind: type[Value], text: str | bytes) -> Value:
    """Raises `ValueError` for a record that is not of that kind."""
    document = json.loads(text, object_hook=_array_or_frame)
    if document["version"] > VERSION:
        raise ValueError(f"it was written in version {document['version']} of the record format")
    if document["version"] == 1:
        document["value"] = from_version_1(document["value"])
    value: Value = _reader(kind).validate_python([document["value"]])[0]  # type: ignore[arg-type]
    return value


@cache
def _reader(kind: Any) -> TypeAdapter[Any]:
    # A plain dataclass takes pydantic's settings only from a type around it.
    return TypeAdapter(list[kind], config=ConfigDict(arbitrary_types_allowed=True))


def _plain(value: Any) -> Any:
    if is_dataclass(value):
        return {field.name: getattr(value, field.name) for field in fields(value) if field.init}
    if isinstance(value, np.ndarray):
        data = base64.b64encode(value.tobytes()).decode()
        return {"$array": data, "type": value.dtype.str, "shape": value.shape}
    if isinstance(value, pd.DataFrame):
        return _plain_frame(value)
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, Mapping):
        return dict(value)
    raise TypeError(f"{type(value).__name__} cannot be stored")


def _plain_frame(frame: pd.DataFrame) -> Any:
    """The frame must have a regular index in UTC."""
    if not len(frame):
        return {"$frame": None}
    index = pd.DatetimeIndex(frame.index)
    step = pd.Timedelta(index.freq or index[1] - index[0]).total_seconds()  # type: ignore[arg-type]
    columns = {name: frame[name].to_numpy() for name in frame.columns}
    return {"$frame": columns, "start": index[0].timestamp(), "step": step, "count": len(frame)}


def _array_or_frame(data: dict[str, Any]) -> Any:
    """A user may have named something "$array", so the type of the value is checked too."""
    if isinstance(data.get("$array"), str) and "shape" in data:
        flat = np.frombuffer(base64.b64decode(data["$array"]), dtype=data["type"])
        return flat.reshape(data["shape"]).copy()
    if data.get("$frame", ...) is None:
        return pd.DataFrame()
    if isinstance(data.get("$frame"), dict) and "count" in data:
        start, step = pd.Timestamp(int(data["start"]), unit="s", tz="UTC"), data["step"]
        index = pd.date_range(start, periods=data["count"], freq=pd.Timedelta(seconds=step))
        return pd.DataFrame(data["$frame"], index)
    return data
