"""When the temperature forecast was issued, and whether that is too long ago."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import pandas as pd

from adapters.mqtt import Message
from adapters.mqtt.telemetry.payload import field_of, instant
from adapters.mqtt.telemetry.samples import Samples
from adapters.site import SiteConfig
from adapters.store import Database, readings
from controller.calendar import HOUR
from forecasting.weather_record import AGE_COLUMN

# Kept as readings, so that a forecast which has stopped for good is forgotten with the others.
_SERIES = "outdoor:issued"


@dataclass(frozen=True)
class Issue:
    heard: float
    issued: float


def issue_of(document: Any, message: Message, samples: Samples, present: float | None) -> Issue:
    """Its own word, or else its arrival. One that the broker held is as old as its first value."""
    first = min(samples.times)
    heard = first if present is None else present
    stated = field_of(document[0] if isinstance(document, list) else document, "issued")
    if stated is not None:
        return Issue(heard, min(instant(stated, "issued"), heard))
    return Issue(heard, min(first, heard) if message.retained or message.queued else heard)


def note_issues(db: Database, issues: Iterable[Issue]) -> None:
    for issue in issues:
        last = readings.latest(db, _SERIES, issue.heard)
        if last is None or issue.issued > last[1]:
            readings.add(db, _SERIES, [issue.heard], [issue.issued], unsettles=False)


def with_weather_age(
    db: Database, config: SiteConfig, ahead: pd.DataFrame, present: float
) -> pd.DataFrame:
    """`ahead`, marked if its temperature forecast has grown old."""
    last = readings.latest(db, _SERIES, present)
    if last is None or present - last[1] <= config.daemon.max_weather_age:
        return ahead
    # By the start of the interval, so that the age alone is no reason to plan it again.
    hours = (ahead.index[0].timestamp() - last[1]) / HOUR
    return ahead.assign(**{AGE_COLUMN: max(hours, 1.0)})
