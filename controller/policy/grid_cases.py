"""What the grid load might be with idle storage, given the errors of the forecasts.

The campus's error is taken as symmetric. The sun's is not, since most days are near the clear-sky
output and a few are far below it. Its cases are therefore the recent days themselves.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from controller.calendar import DAY, Array
from controller.forecast import Forecast
from controller.model.problem import Problem
from controller.plant.loads import column
from controller.plant.merit_order import cheapest_outputs
from controller.policy.error_tails import chance_beyond
from controller.state import State

_DEVIATIONS = np.array([-1.0, 0.0, 1.0, 2.0, 3.0, 4.5])
_PAST_DAYS, _FEWEST_DAYS = 28, 7
# With fewer days than that, these shares of the forecast sun are equally likely to be lost.
_SUN_LOST = np.array([-0.25, -0.25, -0.25, 0.75])


@dataclass(frozen=True)
class GridCases:
    problem: Problem
    state: State
    forecast: Forecast

    @cached_property
    def _machines_kw(self) -> tuple[Array, Array]:
        """What the machines draw if they follow the loads, and the generators' full output."""
        plant, conditions = self.problem.site.plant, self.problem.conditions
        full = {group.name: self.problem.ranges[group.name].most_kw for group in plant.generators}
        outputs = cheapest_outputs(plant, conditions.loads, conditions.air, generated_kw=full)
        generated_kw = sum(full.values(), np.zeros(1))
        return plant.drawn_kw(outputs, conditions.air) + generated_kw, generated_kw

    @cached_property
    def mean_kw(self) -> Array:
        conditions, (drawn_kw, generated_kw) = self.problem.conditions, self._machines_kw
        return conditions.electric - conditions.solar + drawn_kw - generated_kw

    @cached_property
    def _past_sun_kw(self) -> Array:
        """A row for each recent day, from this time of that day on. The days repeat at the end."""
        timeline = self.problem.timeline
        per_day = DAY // timeline.step_seconds
        measured = column(self.state.record.frame, "solar")[-_PAST_DAYS * per_day :]
        days = measured[len(measured) % per_day :].reshape(-1, per_day)
        days = days[np.isfinite(days).all(axis=1)]
        if not self.problem.site.plant.solar or len(days) < _FEWEST_DAYS:
            return np.zeros((0, timeline.count))
        rows = per_day * np.arange(len(days))[:, None] + np.arange(timeline.count)
        return days.ravel().take(rows, mode="wrap")

    def in_past_sun_kw(self) -> Array:
        """By case and interval. It leaves out the machines if a tank could move their load."""
        movable_kw = self._machines_kw[0] * bool(self.problem.site.plant.tanks)
        return self.mean_kw - movable_kw + self.problem.conditions.solar - self._past_sun_kw

    def errors_kw(self, count: int) -> tuple[Array, Array]:
        """The grid load above its mean by case and interval, and each case's chance."""
        campus = np.outer(_DEVIATIONS, self.forecast.loads["electric"].sigma[:count])
        mean_sun_kw, past_kw = (
            self.problem.conditions.solar_kw[:count],
            self._past_sun_kw[:, :count],
        )
        sun = mean_sun_kw - past_kw if len(past_kw) else np.outer(_SUN_LOST, mean_sun_kw)
        beyond = chance_beyond((_DEVIATIONS[1:] + _DEVIATIONS[:-1]) / 2)
        chances = np.repeat(-np.diff(beyond, prepend=1, append=0), len(sun)) / len(sun)
        return (campus[:, None] + sun).reshape(-1, count), chances
