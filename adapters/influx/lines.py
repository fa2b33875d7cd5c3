"""Records in line protocol. Every number is a float, as a field can never change its type."""

import math
from collections.abc import Mapping

from influxdb_client.client.write.point import Point

Field = float | str | bool


def line(measurement: str, tags: Mapping[str, str], time: int, fields: Mapping[str, Field]) -> str:
    """Returns an empty string if no field has a value. The time is in seconds."""
    point = Point(measurement).time(time, "s")
    for name, text in tags.items():
        # Line protocol cannot escape a backslash in a tag.
        point.tag(name, " ".join(text.replace("\\", "/").split()))
    for name, value in fields.items():
        if isinstance(value, str):
            point.field(name, " ".join(value.split()))
        elif math.isfinite(value):
            point.field(name, float(value))
    return str(point.to_line_protocol())
