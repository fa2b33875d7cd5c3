"""Seeds the store from a history file, filling gaps in the time before the first step."""

import hashlib
from dataclasses import dataclass

import numpy as np
import pandas as pd

from adapters.mqtt.telemetry.validator import Validator
from adapters.store import Database, intervals, state
from adapters.store.intervals import Series
from cefctl.daemon.intake.flows import wild_values
from cefctl.daemon.intake.past_intervals import Past, series_names
from controller.plant.loads import column


@dataclass(frozen=True)
class Seeded:
    digest: str = ""
    until: int = 0


def seeded(db: Database) -> Seeded:
    return state.get(db, "seeded", Seeded) or Seeded()


def seed(
    db: Database, validator: Validator, history: pd.DataFrame, now: int, revision: int
) -> None:
    """Seed once per file, so that a restart never imports rows that were then in the future."""
    digest = hashlib.sha256(f"{history.index[0]}".encode() + history.to_numpy().tobytes())
    if seeded(db).digest == digest.hexdigest():
        return
    start, step = int(history.index[0].timestamp()), 60 * validator.site.control.step_minutes
    timeline = validator.site.timeline(start, min(now, start + len(history) * step))
    values = {
        point: column(history, point)[: timeline.count] for point in series_names(validator.site)
    }
    known = {point: Series(v, np.isfinite(v)) for point, v in values.items()}
    file = Past(validator.site.plant, timeline, known)
    for point in ("grid", "grid_peak"):
        wild = wild_values(validator, file, "grid", timeline.instants.astype(float), values[point])
        file.series[point].trusted[wild] = False
    for point, series in file.series.items():
        unknown = ~intervals.load(db, point, timeline).trusted
        intervals.append(db, point, timeline, series, unknown & series.trusted, revision)
    state.put(db, "seeded", Seeded(digest.hexdigest(), min(timeline.end, now)))
