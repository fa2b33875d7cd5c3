"""What the simulated plant's historian and utility publish at each reading."""

import json
import math
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, datetime

from adapters.mqtt import Topics
from controller.calendar import Array
from controller.plant.loads import column
from forecasting.noisy_weather import NoisyWeather
from sim.backtest.historian import as_published, published_points, system_forecast
from sim.plant import SimulatedPlant

Outgoing = tuple[str, str]


@dataclass(frozen=True)
class Historian:
    """Values are unrounded, so that a controller sees what it would in a backtest."""

    plant: SimulatedPlant
    topics: Topics
    sends_weather: bool = False
    shift: int = 0
    """Seconds added to every time."""
    repeats_forecasts: bool = True
    """If false, only the first forecast has the whole horizon, and later ones add one row."""
    noisy_weather: NoisyWeather | None = None

    def time(self, instant: int) -> str:
        return datetime.fromtimestamp(instant + self.shift, UTC).isoformat()

    def _sample(self, point: str, instant: int, value: float) -> dict[str, object]:
        unit = self.plant.scenario.site.units.of(point)
        return {"time": self.time(instant), "value": float(unit.show(value)), "exact": float(value)}

    def telemetry(self) -> Iterator[Outgoing]:
        """Yields the meter values since the last reading, the prices and weather of a step that has
        just ended, and the current state of the tanks and machines."""
        plant, scenario, sensors = self.plant, self.plant.scenario, self.plant.sensors
        found = {tank: (plant.now, kwh) for tank, kwh in sensors.levels_kwh.items()}
        if plant.responses and plant.now == plant.step_start:
            row = scenario.history.iloc[scenario.first_row + plant.steps_done - 1]
            began = plant.now - scenario.timeline.step_seconds
            points = (*published_points(sees_weather=True), "system")
            found |= {point: (began, row[point]) for point in points if point in row}
        for point, kw in sensors.flows_kw[-1].items() if plant.responses else ():
            if point == "grid" or point in scenario.history:
                found[point] = plant.now - scenario.readings.step_seconds, kw
        for point, (instant, value) in found.items():
            if math.isfinite(value):
                yield self.topics.telemetry(point), json.dumps(self._sample(point, instant, value))
        if sensors.machines:
            yield self.topics.machines, json.dumps(self._machines())

    def _machines(self) -> dict[str, object]:
        site, reports = self.plant.scenario.site, self.plant.sensors.machines
        machines = {
            name: {
                "on": reports[name].on,
                "output": site.units.of(group.network).show(reports[name].output_kw),
                "power_kw": reports[name].power_kw,
                "available": reports[name].available,
            }
            for group in site.plant.groups
            for name in group.machines
        }
        return {"time": self.time(self.plant.now), "machines": machines}

    def forecasts(self) -> Iterator[Outgoing]:
        """As far ahead as a backtest would know them. They are sent only at a step's start."""
        if self.plant.now != self.plant.step_start:
            return
        scenario = self.plant.scenario
        horizon = scenario.site.horizon(self.plant.now)
        times, rows = horizon.instants.tolist(), scenario.history.reindex(horizon.index)
        if "system_forecast" in rows:
            yield from self._forecast("system", times, system_forecast(scenario, self.plant.now))
        rows = as_published(scenario.site, self.plant.now, rows)
        is_rolling = scenario.site.tariff.published_minute is None
        if self.noisy_weather:
            rows = self.noisy_weather.add_errors(rows)
        elif self.plant.responses and is_rolling and not self.repeats_forecasts:
            times, rows = times[-1:], rows.iloc[-1:]
        for point in published_points(sees_weather=self.sends_weather):
            yield from self._forecast(point, times, column(rows, point))

    def _forecast(self, point: str, times: list[int], values: Array) -> Iterator[Outgoing]:
        ahead = zip(times, values, strict=True)
        if samples := [self._sample(point, *known) for known in ahead if math.isfinite(known[1])]:
            yield self.topics.forecast(point), json.dumps(samples)

    def events(self) -> Iterator[Outgoing]:
        for event in self.plant.announced_events():
            span = {"start": self.time(event.start), "end": self.time(event.end)}
            fields = {"id": event.id, "program": event.program, **span, "cancelled": False}
            yield self.topics.event, json.dumps(fields)
