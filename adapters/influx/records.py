"""Builds InfluxDB records. They join the outbox in the transaction that stores their data."""

from collections.abc import Iterable, Mapping

import numpy as np

from adapters.site import SiteConfig
from adapters.store import Database, outbox
from adapters.store.intervals import Series
from controller.advice.decision import Decision
from controller.advice.fields import dispatch_columns
from controller.calendar import Mask, Timeline
from controller.forecast import Forecast

Fields = Mapping[str, float | str | bool]
Columns = Mapping[str, np.ndarray]


class InfluxRecords:
    """Does nothing for a site without `[influxdb]`. Values are in the site's units."""

    def __init__(self, config: SiteConfig) -> None:
        self._site, self._is_on = config.site, config.influxdb is not None

    def add(self, db: Database, measurement: str, records: Iterable[tuple[int, Fields]]) -> None:
        """`records` are times with their fields. A later record replaces one of the same time."""
        if self._is_on:
            from adapters.influx.lines import line

            tags = {"site": self._site.name}
            lines = (line(measurement, tags, time, fields) for time, fields in records)
            outbox.add(db, [text for text in lines if text])

    def measurements(
        self, db: Database, point: str, timeline: Timeline, series: Series, changed: Mask
    ) -> None:
        unit, records = self._site.units.of(point), []
        for row in np.flatnonzero(changed).tolist() if self._is_on else ():
            value, is_trusted = unit.show(series.values[row]), bool(series.trusted[row])
            fields = {f"{point}_{unit.suffix}": value, f"{point}_trusted": is_trusted}
            records.append((timeline.start + row * timeline.step_seconds, fields))
        self.add(db, "telemetry", records)

    def step(
        self, db: Database, decision: Decision, payload: Mapping[str, object], seconds: float
    ) -> None:
        if not self._is_on:
            return
        now, report = decision.advice.time, decision.report
        scalars = ((k, v) for k, v in payload.items() if isinstance(v, float | str | bool))
        fields = {key: value for key, value in scalars if key not in ("time", "tick")}
        if decision.advice.is_correction:
            self.add(db, "setpoints", [(int(decision.advice.issued_at or now), fields)])
            return
        self.add(db, "setpoints", [(now, fields)])
        figures = {"step_seconds": seconds, "solved": report is not None}
        if report:
            figures |= {"iterations": report.iterations, "failures": len(report.failures)}
            figures |= vars(report.residuals)
        self.add(db, "solver", [(now, figures)])
        if decision.forecast:
            self._add_columns(db, "forecasts", now, self._forecast_columns(decision.forecast))
        if decision.plan:
            self._add_columns(db, "plan", now, dispatch_columns(self._site, decision.plan))

    def _forecast_columns(self, forecast: Forecast) -> Columns:
        columns = {}
        for load in (load for load in self._site.reported_loads if load in forecast.loads):
            band, unit = forecast.loads[load], self._site.units.of(load)
            for name, values in (("", band.mean), ("_low", band.low), ("_high", band.high)):
                columns[f"{load}{name}_{unit.suffix}"] = unit.show(values).round(3)
        return columns

    def _add_columns(self, db: Database, measurement: str, now: int, columns: Columns) -> None:
        rows = np.column_stack(list(columns.values())).tolist()
        times = self._site.horizon(now).instants.tolist()
        fields = (dict(zip(columns, row, strict=True)) for row in rows)
        self.add(db, measurement, zip(times, fields, strict=True))
