"""Turns a point's stored readings, without outliers, into values that hold over time."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from adapters.mqtt.telemetry.samples import counter_series, forecast_series
from adapters.mqtt.telemetry.validator import Validator
from adapters.store import Database, readings
from adapters.store.readings import StoredReadings
from cefctl.daemon.intake.past_intervals import Past
from controller.calendar import DAY, HOUR, Array, Mask
from controller.plant import holding, validity
from controller.plant.holding import HeldSamples
from controller.plant.points import POSTED

RECENT_DAYS = 28


def wild_values(validator: Validator, past: Past, point: str, times: Array, values: Array) -> Mask:
    """Marks outliers by comparison with the valid intervals of the preceding weeks."""
    if not len(times):
        return np.zeros(0, dtype=bool)
    rows = slice(past.row_of(times[0] - RECENT_DAYS * DAY), past.row_of(times[-1]) + 1)
    recent = past.series[point].usable[rows]
    if point != "grid":
        return validator.wild(point, values, recent)
    electric = past.series["electric"].usable
    places = (times - past.timeline.start) // past.timeline.step_seconds
    beside = electric[np.clip(places, 0, len(electric) - 1).astype(int)]
    return validator.wild_grid(values, recent, np.fmax(beside, validity.usual_high(electric[rows])))


@dataclass(frozen=True)
class Recent:
    held: HeldSamples
    value: float = np.nan
    """The latest value, or NaN if it has expired."""
    time: float = np.nan
    """The time of `value`: its timestamp, or the middle of its span if it is an average."""


@dataclass(frozen=True)
class Flows:
    """A read-only view of the readings up to `present`."""

    db: Database
    validator: Validator
    past: Past
    present: float
    stuck: Collection[str] = ()

    def series_of(self, point: str) -> list[str]:
        """A point that is mapped to a counter keeps its standard topic too."""
        is_counter = self.validator.telemetry.of(point).counter
        return [point, counter_series(point)] if is_counter else [point]

    def reach(self, point: str, series: str) -> float:
        """How far apart two readings can be and still affect each other."""
        form = self.validator.telemetry.of(point)
        if series == counter_series(point):
            return 1.5 * form.period
        if series == forecast_series(point):
            return holding.reach(point, _published_period(point))
        return holding.reach(point, form.stated_period)

    def read(
        self, point: str, series: str, first: float, last: float
    ) -> tuple[HeldSamples, StoredReadings]:
        """The values that hold between these times, and the outliers that were left out."""
        form = self.validator.telemetry.of(point)
        is_forecast = series == forecast_series(point)
        # Whether prices are sparse shows only over days.
        first -= self.reach(point, series) if point in POSTED else 0.0
        until = np.inf if is_forecast else self.present
        found = readings.around(self.db, series, first, last, until)
        if series == counter_series(point):
            return self._counted(point, found.corrected(), form.period)
        wild = wild_values(self.validator, self.past, point, found.times, found.values)
        good = found.where(~wild).corrected()
        period = _published_period(point) if is_forecast else form.stated_period
        return holding.held(point, good.times, good.values, period), found.where(wild)

    def _counted(
        self, point: str, found: StoredReadings, period: float
    ) -> tuple[HeldSamples, StoredReadings]:
        flows = holding.counter_flows(found.times, found.values, period)
        wild = wild_values(self.validator, self.past, point, flows.starts, flows.values)
        wild |= self.validator.impossible(point, flows.values)
        good = HeldSamples(flows.starts[~wild], flows.ends[~wild], flows.values[~wild])
        return good, found.where(np.isin(found.times, flows.starts[wild]))

    def recent(self, point: str, since: float) -> Recent:
        """The values from `since` to the present. A stuck point has none."""
        found = [Recent(HeldSamples(*np.zeros((3, 0))))]
        if point not in self.stuck:
            found += [self._recent(point, series, since) for series in self.series_of(point)]
        return max(found, key=lambda recent: recent.held.starts.max(initial=-np.inf))

    def _recent(self, point: str, series: str, since: float) -> Recent:
        form, is_counter = self.validator.telemetry.of(point), series == counter_series(point)
        # Reach behind the newest reading: a counter needs two, and any reading may be wild.
        newest = readings.latest(self.db, series, self.present)
        first = min(since, newest[0] - 1e-3) if newest else since
        held = self.read(point, series, first, self.present)[0]
        if not len(held.starts):
            return Recent(held)
        start, end = float(held.starts[-1]), float(held.ends[-1])
        # An average cannot be sent until its span is over, so the next is due a period later.
        is_average = is_counter or form.stamp == "end"
        if self.present > end + is_average * form.period + self.validator.telemetry.lateness:
            return Recent(held)
        return Recent(held, float(held.values[-1]), (start + end) / 2 if is_average else start)


def _published_period(point: str) -> float | None:
    """Gaps in a published weather or load forecast are left for our own forecast to fill."""
    return None if point in POSTED else HOUR
