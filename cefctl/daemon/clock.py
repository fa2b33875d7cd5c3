"""The wall clock, which tells the daemon the time and schedules its steps."""

import time
from collections.abc import Callable
from datetime import UTC, datetime, timedelta

from apscheduler.schedulers.background import BackgroundScheduler
from apscheduler.triggers.base import BaseTrigger

from controller.calendar import interval_start
from controller.site import Site


class WallClock:
    """Calls `on_due` `delay` seconds into each interval. `skew` is added to the host's clock."""

    def __init__(self, site: Site, delay: float, skew: float = 0.0) -> None:
        self._step, self._zone = site.control.step_minutes, site.timezone
        self.delay, self.skew = delay, skew
        self.scheduler = BackgroundScheduler(timezone=UTC)

    def now(self) -> float:
        return time.time() + self.skew

    def due_interval(self, at: float) -> int:
        """The latest interval whose step should have begun by the time `at`."""
        return interval_start(at - self.delay, self._step, self._zone)

    def next_due(self, after: float) -> float:
        # Half a step of slack, for zones whose clocks change by half an hour.
        following = self.due_interval(after) + 90 * self._step
        return interval_start(following, self._step, self._zone) + self.delay

    def start(self, on_due: Callable[[], None]) -> None:
        # By default APScheduler drops a job that is over a second late.
        self.scheduler.add_job(on_due, _EachInterval(self), misfire_grace_time=None, coalesce=True)
        self.scheduler.start()

    def stop(self) -> None:
        self.scheduler.shutdown()


class _EachInterval(BaseTrigger):  # type: ignore[misc]
    """Fires on the site's interval boundaries. It uses UTC, so DST skips and repeats no step."""

    def __init__(self, clock: WallClock) -> None:
        self._clock = clock

    def get_next_fire_time(self, previous_fire_time: datetime | None, now: datetime) -> datetime:
        after = previous_fire_time + timedelta(seconds=1) if previous_fire_time else now
        due = self._clock.next_due(after.timestamp() + self._clock.skew)
        return datetime.fromtimestamp(due - self._clock.skew, UTC)
