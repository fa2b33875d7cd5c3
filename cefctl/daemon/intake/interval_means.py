"""Recomputes the interval means that newly arrived readings affect."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from adapters.mqtt.telemetry.payload import Fault
from adapters.mqtt.telemetry.samples import forecast_series
from adapters.store import Database, readings
from adapters.store.readings import QUARTER
from cefctl.daemon.intake.flows import Flows
from controller.calendar import HOUR, Array, Timeline
from controller.plant import validity
from controller.plant.holding import HeldSamples
from controller.plant.points import LOADS, METERED, POSTED, WEATHER

FaultCounts = Counter[tuple[str, Fault]]


def affected_spans(
    db: Database, series: str, quarters: Sequence[int], reach: float
) -> Iterator[tuple[float, float]]:
    """Yields the spans that new readings in these quarter hours affect. A reading ends the span
    since the previous reading, and also starts the next span."""
    for run in np.split(quarters, np.flatnonzero(np.diff(quarters) > QUARTER + reach) + 1):
        if len(run):
            first = float(run[0])
            before = readings.latest(db, series, first - 1e-3)
            start = before[0] if before and first - before[0] <= reach else first
            yield start, float(run[-1]) + QUARTER + reach


def _first_known(*choices: Array) -> Array:
    stacked = np.array(choices)
    return np.asarray(stacked[np.isfinite(stacked).argmax(axis=0), np.arange(stacked.shape[1])])


def _within(held: HeldSamples, period: float) -> HeldSamples:
    return replace(held, ends=np.minimum(held.ends, held.starts + period))


def edges_of(timeline: Timeline) -> Array:
    return np.append(timeline.instants, timeline.end).astype(float)


class IntervalMeans:
    """Updates the past in place, and counts the rejected outliers in `wild`."""

    def __init__(self, flows: Flows, seeded_until: int) -> None:
        self._flows, self._db, self._past = flows, flows.db, flows.past
        self._seeded_until = seeded_until
        self.wild: FaultCounts = Counter()

    def update(self) -> None:
        # The campus load is updated before the grid, which is validated against it.
        for point in (*METERED, *WEATHER):
            for series in self._flows.series_of(point):
                for span in self._changed_spans(point, [series]):
                    self._write(point, span, self._held(point, series, span))
        for point in POSTED:
            for span in self._changed_spans(point, [point, forecast_series(point)]):
                self._put(point, span, self._posted(point, span))
        for point in (*LOADS, *WEATHER):
            readings.take_unsettled(self._db, forecast_series(point), self._past.timeline.end)

    def _changed_spans(self, point: str, names: Sequence[str]) -> list[Timeline]:
        past, now = self._past, self._past.timeline.end
        changed = np.zeros(past.timeline.count, dtype=bool)
        for series in names:
            # Readings of the present interval close spans that began before it.
            until = max(now + QUARTER, int(self._flows.present) + 1)
            if quarters := readings.take_unsettled(self._db, series, until):
                readings.mark_unsettled(self._db, series, now)  # they may hold beyond now
                for quarter in (quarter for quarter in quarters if quarter > now):
                    readings.mark_unsettled(self._db, series, quarter)
            reach = self._flows.reach(point, series)
            for first, last in affected_spans(self._db, series, quarters, reach):
                changed[past.row_of(first) : past.row_of(last) + 1] = True
        return [past.rows(int(a), int(b)) for a, b in zip(*validity.runs(changed), strict=True)]

    def _held(self, point: str, series: str, span: Timeline) -> HeldSamples:
        held, wild = self._flows.read(point, series, span.start, span.end)
        wild = wild.where(wild.times < span.end)
        self.wild[point, "wild"] += readings.mark_outliers(self._db, series, wild)
        return held

    def _posted(self, point: str, span: Timeline) -> Array:
        """Prefers telemetry within its period, then the published value. The history file comes
        before a price that is only assumed not to have changed."""
        edges, period = edges_of(span), self._flows.validator.telemetry.of(point).period
        measured = self._held(point, point, span)
        if point == "price" and self._flows.validator.site.tariff.is_real_time:
            return measured.means(edges)  # a forecast of it is not what is billed
        published = self._held(point, forecast_series(point), span)
        first = self._past.row_of(span.start)
        known = self._past.series[point].usable[first : first + span.count]
        fresh = _within(measured, period).means(edges)
        posted, whole = published.means(edges), measured.means(edges)
        return _first_known(
            # With nothing published, the price before a change counts for its part of the interval.
            np.where(np.isfinite(fresh) & np.isnan(posted), whole, fresh),
            _within(published, HOUR).means(edges),
            np.where(span.instants < self._seeded_until, known, np.nan),
            posted,
            whole,
        )

    def _write(self, point: str, span: Timeline, held: HeldSamples) -> None:
        self._put(point, span, held.means(edges_of(span)))
        start, end = self._flows.validator.site.meter_interval(span.start)
        if point == "grid" and end - start < span.step_seconds:
            metered = held.means(np.arange(span.start, span.end + 1, end - start, dtype=float))
            self._put("grid_peak", span, np.fmax.reduce(metered.reshape(span.count, -1), 1))

    def _put(self, point: str, span: Timeline, values: Array) -> None:
        """An interval keeps its value, and any suspect flag, until it gets a different value."""
        series, first = self._past.series[point], self._past.row_of(span.start)
        old = series.values[first : first + span.count]
        new = np.flatnonzero(np.isfinite(values) & (values != old))
        series.values[first + new], series.trusted[first + new] = values[new], True
