"""Tracks when the temperature forecast was issued, to detect one that is stale."""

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

# Issue times are stored as readings, so they expire with the others if forecasts stop for good.
_SERIES = "outdoor:issued"


@dataclass(frozen=True)
class IssueTime:
    received: float
    issued: float


def issue_time(document: Any, message: Message, samples: Samples, now: float | None) -> IssueTime:
    """A forecast's issue time is the one it states, or else its arrival. If the broker held the
    message, the time of its first value is used instead."""
    first = min(samples.times)
    received = first if now is None else now
    stated = field_of(document[0] if isinstance(document, list) else document, "issued")
    if stated is not None:
        return IssueTime(received, min(instant(stated, "issued"), received))
    was_held = message.retained or message.queued
    return IssueTime(received, min(first, received) if was_held else received)


def store_issue_times(db: Database, issues: Iterable[IssueTime]) -> None:
    for issue in issues:
        last = readings.latest(db, _SERIES, issue.received)
        if last is None or issue.issued > last[1]:
            readings.add(db, _SERIES, [issue.received], [issue.issued], unsettles=False)


def with_weather_age(
    db: Database, config: SiteConfig, ahead: pd.DataFrame, present: float
) -> pd.DataFrame:
    """Return `ahead`, with an age column added if its temperature forecast is stale."""
    last = readings.latest(db, _SERIES, present)
    if last is None or present - last[1] <= config.daemon.max_weather_age:
        return ahead
    # Age is measured at the interval's start, so that ageing alone does not trigger a replan.
    hours = (ahead.index[0].timestamp() - last[1]) / HOUR
    return ahead.assign(**{AGE_COLUMN: max(hours, 1.0)})
