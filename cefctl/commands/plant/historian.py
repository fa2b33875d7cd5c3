"""What the simulated plant's historian and utility publish at the start of an interval."""

import json
import math
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, datetime

from adapters.mqtt import Topics
from controller.plant.equipment import TANK_POINTS
from controller.plant.loads import column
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
    """If not, only the first interval has the whole horizon, and the rest add its last row."""

    def time(self, instant: int) -> str:
        return datetime.fromtimestamp(instant + self.shift, UTC).isoformat()

    def _sample(self, point: str, instant: int, value: float) -> dict[str, object]:
        unit = self.plant.scenario.site.units.of(point)
        return {"time": self.time(instant), "value": float(unit.show(value)), "exact": float(value)}

    def telemetry(self) -> Iterator[Outgoing]:
        """The interval just ended, and the tanks now."""
        plant, scenario = self.plant, self.plant.scenario
        found = {TANK_POINTS[side]: (plant.now, kwh) for side, kwh in plant.levels_kwh.items()}
        if done := len(plant.responses):
            row = scenario.history.iloc[scenario.first_row + done - 1].to_dict()
            row["grid"] = plant.responses[-1].grid_kw
            if "cooling" in row:
                row["cooling"] = plant.conditions.cooling[done - 1]
            began = plant.now - scenario.timeline.step_seconds
            found |= {str(point): (began, value) for point, value in row.items()}
        for point, (instant, value) in found.items():
            if math.isfinite(value) and hasattr(scenario.site.units, point):
                yield self.topics.telemetry(point), json.dumps(self._sample(point, instant, value))

    def forecasts(self) -> Iterator[Outgoing]:
        """The whole horizon: a backtest treats prices as known."""
        scenario = self.plant.scenario
        times = scenario.site.horizon(self.plant.now).instants.tolist()
        first = scenario.first_row + len(self.plant.responses)
        if self.plant.responses and not self.repeats_forecasts:
            first, times = first + len(times) - 1, times[-1:]
        for point in ("price", "carbon", *(["outdoor"] if self.sends_weather else [])):
            ahead = zip(times, column(scenario.history, point)[first:], strict=False)
            samples = [self._sample(point, *known) for known in ahead if math.isfinite(known[1])]
            if samples:
                yield self.topics.forecast(point), json.dumps(samples)

    def events(self) -> Iterator[Outgoing]:
        """Every one announced so far."""
        for event in self.plant.announced_events():
            span = {"start": self.time(event.start), "end": self.time(event.end)}
            yield self.topics.event, json.dumps({"id": event.id, **span, "cancelled": False})
