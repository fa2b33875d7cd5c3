"""The recent commands, and what was expected of the plant, as a mean for each interval."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from controller.calendar import Array, Timeline

# This is ten days of hourly steps. Every step stores the log, so shorter steps get no more rows.
ROWS = 240
# If an interval's first command comes later than this share of it, what ran before is unknown.
_LATE_SHARE = 0.1


@dataclass(frozen=True)
class CommandLog:
    end: int = 0
    step_seconds: int = 0
    means: Mapping[str, Array] = field(default_factory=dict)
    """Each figure's means up to `end`. The last row assumes that the latest figures hold until
    then."""
    latest: Mapping[str, float] = field(default_factory=dict)
    latest_at: float = 0.0

    def over(self, name: str, timeline: Timeline) -> Array:
        """The figure's mean in each interval, or NaN where nothing was logged."""
        found, values = np.full(timeline.count, np.nan), self.means.get(name)
        if values is not None and timeline.step_seconds == self.step_seconds:
            offset = len(values) + (timeline.start - self.end) // self.step_seconds
            first, after = max(-offset, 0), min(len(values) - offset, timeline.count)
            if first < after:
                found[first:after] = values[first + offset : after + offset]
        return found

    def noted(
        self, interval: Timeline, moment: float, figures: Mapping[str, float]
    ) -> "CommandLog":
        """Returns the log with these figures in force from `moment`, which lies in `interval`."""
        rows, left = interval.ending_here(ROWS), (interval.end - moment) / interval.step_seconds
        means = {name: self.over(name, rows) for name in figures}
        for name, value in figures.items():
            if left >= 1 - _LATE_SHARE and np.isnan(means[name][-1]):
                means[name][-1] = value
            else:
                means[name][-1] += left * (value - self.latest.get(name, np.nan))
        return CommandLog(interval.end, interval.step_seconds, means, figures, moment)
