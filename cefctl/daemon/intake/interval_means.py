"""From the readings that have arrived to the intervals that they change."""

from collections import Counter
from collections.abc import Callable
from functools import partial

import numpy as np

from adapters.mqtt.telemetry.payload import Fault
from adapters.mqtt.telemetry.resample import counter_rates, flow_means, meter_timeline, rate_means
from adapters.mqtt.telemetry.sources import counter_series, forecast_series
from adapters.mqtt.telemetry.trust import Trust
from adapters.site.telemetry import METERED
from adapters.store import Database, readings
from adapters.store.readings import QUARTER, Readings
from cefctl.daemon.intake.past_intervals import Past
from controller.calendar import DAY, HOUR, Array, Mask, Timeline
from controller.plant import validity
from controller.plant.equipment import TANK_POINTS

Means = Callable[[Timeline], Array]
Tally = Counter[tuple[str, Fault]]

RECENT_DAYS = 28
# The campus comes before the grid, which is judged against it.
_FLOWS = (*METERED, "price", "carbon", "outdoor")


def wild_values(trust: Trust, past: Past, point: str, times: Array, values: Array) -> Mask:
    """Judged against the trusted intervals of the weeks up to these times."""
    if not len(times):
        return np.zeros(0, dtype=bool)
    rows = slice(past.row_of(times[0] - RECENT_DAYS * DAY), past.row_of(times[-1]) + 1)
    recent = past.series[point].usable[rows]
    if point != "grid":
        return trust.wild(point, values, recent)
    electric = past.series["electric"].usable
    places = (times - past.timeline.start) // past.timeline.step_seconds
    beside = electric[np.clip(places, 0, len(electric) - 1).astype(int)]
    return trust.wild_grid(values, recent, np.fmax(beside, validity.usual_high(electric[rows])))


class IntervalMeans:
    """Changes `past` in place, and counts in `wild` the readings that it sets aside."""

    def __init__(self, db: Database, trust: Trust, past: Past, present: float) -> None:
        self._db, self._trust, self._past, self._present = db, trust, past, present
        self.wild: Tally = Counter()

    def update(self) -> None:
        for point in _FLOWS:
            form = self._trust.telemetry.of(point)
            for span in self._changed_spans(point, point, form.period):
                self._write(point, span, self._flow(point, point, span, form.period))
            if form.counter:
                for span in self._changed_spans(point, counter_series(point), form.period):
                    self._write(point, span, self._counter(point, span, form.period))
        for point in ("price", "carbon"):  # what was published stands, unless telemetry says else
            for span in self._changed_spans(point, forecast_series(point), HOUR):
                self._write(point, span, partial(self._published, point))
        for tank in TANK_POINTS.values():
            readings.take_unsettled(self._db, tank, self._past.timeline.end)
        for point in (*validity.LOADS, "outdoor"):
            readings.take_unsettled(self._db, forecast_series(point), self._past.timeline.end)

    def _changed_spans(self, point: str, series: str, period: float) -> list[Timeline]:
        past, now = self._past, self._past.timeline.end
        # A counter's reading closes the span before it, as well as opening the next.
        back = 1.5 * period if series == counter_series(point) else 0.0
        quarters = readings.take_unsettled(self._db, series, now + (QUARTER if back else 0))
        if not quarters:
            return []
        readings.mark_unsettled(self._db, series, now)  # the newest reading may hold beyond now
        changed = np.zeros(past.timeline.count, dtype=bool)
        for quarter in quarters:
            changed[past.row_of(quarter - back) : past.row_of(quarter + period) + 1] = True
        return [past.rows(int(a), int(b)) for a, b in zip(*validity.runs(changed), strict=True)]

    def _read(self, series: str, span: Timeline, reach: float) -> Readings:
        last = min(span.end + reach, self._present)
        return readings.between(self._db, series, span.start - reach, last)

    def _flow(self, point: str, series: str, span: Timeline, period: float) -> Means:
        found = self._read(series, span, period)
        found = found.where(found.times < span.end)
        wild = wild_values(self._trust, self._past, point, found.times, found.values)
        self.wild[point, "wild"] += readings.mark_wild(self._db, series, found.where(wild))
        good = found.where(~wild).corrected()
        return partial(flow_means, good.times, good.values, period=period)

    def _counter(self, point: str, span: Timeline, period: float) -> Means:
        series = counter_series(point)
        found = self._read(series, span, 1.5 * period).corrected()
        rates = counter_rates(found.times, found.values, period)
        wild = wild_values(self._trust, self._past, point, found.times, rates)
        wild |= self._trust.impossible(point, rates) & np.isfinite(rates)
        self.wild[point, "wild"] += readings.mark_wild(self._db, series, found.where(wild))
        return partial(rate_means, found.times, np.where(wild, np.nan, rates))

    def _published(self, point: str, span: Timeline) -> Array:
        measured = self._flow(point, point, span, self._trust.telemetry.of(point).period)(span)
        published = self._flow(point, forecast_series(point), span, HOUR)(span)
        return np.where(np.isnan(measured), published, measured)

    def _write(self, point: str, span: Timeline, means: Means) -> None:
        self._put(point, span, means(span))
        meter = meter_timeline(span, self._trust.site.tariff.meter_minutes)
        if point == "grid" and meter:
            self._put("grid_peak", span, np.fmax.reduce(means(meter).reshape(span.count, -1), 1))

    def _put(self, point: str, span: Timeline, values: Array) -> None:
        """An interval without a usable reading keeps what it had."""
        known = np.flatnonzero(np.isfinite(values))
        rows = self._past.row_of(span.start) + known
        self._past.series[point].values[rows] = values[known]
        self._past.series[point].trusted[rows] = True
