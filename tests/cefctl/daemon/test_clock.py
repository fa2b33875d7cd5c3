"""The real scheduler, on a wall clock that is set to just before the moment of interest."""

import queue
import time
from dataclasses import replace
from datetime import datetime

import pytest

from adapters.site import load_site
from cefctl.daemon.clock import WallClock
from controller.calendar import local_time
from tests.support.daemon import HOUR, NOW, event, write_site
from tests.support.processes import PATIENCE, wait_for


@pytest.fixture
def site(tmp_path):
    return load_site(write_site(tmp_path)).site


def instant(text):
    return datetime.fromisoformat(text).timestamp()


def clock_at(site, seconds, delay=0.0):
    return WallClock(site, delay, skew=seconds - time.time())


@pytest.fixture
def start(request):
    def begin(site, before, delay=0.0):
        """Tried again if a busy machine let the moment pass before the job was scheduled."""
        while True:
            clock, fired = clock_at(site, before - 0.3, delay), queue.Queue()
            clock.start(lambda clock=clock, fired=fired: fired.put(clock.now()))
            request.addfinalizer(clock.stop)
            if clock.now() < before:
                return clock, fired

    return begin


@pytest.mark.parametrize(
    ("due", "following"),
    [
        ("2025-07-09T10:00:05-07:00", "2025-07-09T11:00:05-07:00"),
        ("2025-03-09T01:00:05-08:00", "2025-03-09T03:00:05-07:00"),
        ("2025-03-09T03:00:05-07:00", "2025-03-09T04:00:05-07:00"),
        ("2025-11-02T01:00:05-07:00", "2025-11-02T01:00:05-08:00"),
        ("2025-11-02T01:00:05-08:00", "2025-11-02T02:00:05-08:00"),
    ],
)
def test_it_fires_on_time_and_across_both_clock_changes(site, start, due, following):
    clock, fired = start(site, instant(due), delay=5)
    assert fired.get(timeout=PATIENCE) >= instant(due) - 0.01
    (job,) = clock.scheduler.get_jobs()
    assert job.next_run_time.timestamp() + clock.skew == pytest.approx(instant(following), abs=0.01)


def test_a_late_step_is_not_dropped(site, start):
    clock, fired = start(site, NOW)
    clock.scheduler.pause()
    wait_for(lambda: clock.now() > NOW + 1.5)
    clock.scheduler.resume()
    assert fired.get(timeout=PATIENCE) >= NOW
    assert fired.empty()


@pytest.mark.parametrize(
    ("zone", "minutes", "day", "count"),
    [
        ("America/Los_Angeles", 60, "2025-03-09T00:00-08:00", 23),
        ("America/Los_Angeles", 15, "2025-11-02T00:00-07:00", 100),
        ("Asia/Kathmandu", 60, "2025-07-01T00:00+05:45", 24),
    ],
)
def test_a_local_day_has_every_interval_once(site, zone, minutes, day, count):
    clock = WallClock(replace(site, timezone=zone).with_control(step_minutes=minutes), 0)
    dues = [instant(day)]
    for _ in range(count):
        dues.append(clock.next_due(dues[-1] + 1))
    assert dues == [instant(day) + 60 * minutes * n for n in range(count + 1)]
    assert f"{local_time(int(dues[-1]), zone):%H:%M}" == "00:00"


def test_the_daemon_by_the_wall_clock(site, live_with):
    clock = clock_at(site, NOW + 600)
    live = live_with(clock=clock)
    peer, watch = live.peer, live.daemon.watch
    assert peer.expect("cef/setpoints")["quality"] == "degraded"

    peer.send("cef/telemetry/cold_tank", 21_000)
    peer.send("cef/telemetry/hot_tank", 120)
    told = peer.expect("cef/setpoints", lambda told: told["quality"] == "optimal")
    assert told["time"] == "2025-07-09T10:00:00-07:00"

    peer.send("cef/cbp/event", event("a", 4, 8))
    wait_for(lambda: live.daemon.snapshot.observed.seen.events)

    with live.daemon.store._mutex:  # holds the loop up
        clock.skew += HOUR
        assert "late" in watch.problems()[0]
    peer.setpoints_for("2025-07-09T11:00:00-07:00")
    wait_for(lambda: not watch.problems())
