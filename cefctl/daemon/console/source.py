"""Supplies the API with the daemon's data. Each view is computed on first request and cached, so
many consoles cost no more than one, and nothing is computed while none is open."""

import json
import threading
import time
from collections.abc import Callable, Hashable
from typing import Any

import pandas as pd

from adapters.files.output import csv_text, json_text
from adapters.store import alarms, changes, estimates
from cefctl.daemon.console.advice_log import LOGGED_DAYS, AdviceLog, log_rows
from cefctl.daemon.console.earned import earned_view, month_so_far
from cefctl.daemon.console.month import month_view
from cefctl.daemon.console.now import now_view, schematic_view
from cefctl.daemon.console.series import machines_view, series_view
from cefctl.daemon.console.status import sensors_view, status_view
from cefctl.daemon.console.tracking import AdviceByTime, past_day, tracking_view
from cefctl.daemon.health.alarm_log import alarm_fields
from cefctl.daemon.operator.changes import change_fields, standing_fields
from cefctl.daemon.service import Daemon
from cefctl.daemon.step.snapshot import Snapshot
from controller.calendar import DAY

_SHOWN_CHANGES = 100
_FLEXIBILITY_DAYS = 92
_CHANGE_COLUMNS = ["id", "time", "entered_at", "who", "why", "what", "action", "via"]


class ConsoleSource:
    def __init__(self, daemon: Daemon) -> None:
        self._daemon, self._log = daemon, AdviceLog(daemon.store)
        self._step_views: dict[str, Callable[[Snapshot], Any]] = {
            "now": now_view,
            "schematic": schematic_view,
            "month": month_view,
            "series": lambda step: series_view(step, self._past_advice(step)),
            "machines": lambda step: machines_view(step, self._past_advice(step)),
            "tracking": lambda step: tracking_view(step, self._past_advice(step)),
            "earned": lambda step: earned_view(step, self._log.advice_in(month_so_far(step))),
        }
        self._store_views: dict[str, Callable[[], Any]] = {
            "sensors": lambda: sensors_view(daemon),
            "operator": self._standing,
            "changes": lambda: {"changes": self._changes(_SHOWN_CHANGES)},
            "alarms": lambda: {"alarms": self._alarms(_SHOWN_CHANGES)},
            "shift": self._shift,
        }
        self._tables: dict[str, Callable[[], pd.DataFrame]] = {
            "changes.csv": lambda: pd.DataFrame(self._changes(-1), columns=_CHANGE_COLUMNS),
            "alarms.csv": lambda: pd.DataFrame(self._alarms(-1) or {"id": []}),
            "log.csv": self._log_table,
            "series.csv": self._series_table,
            "flexibility.csv": self._flexibility_table,
        }
        self._cache: dict[str, tuple[Hashable, str]] = {}
        self._locks = {name: threading.Lock() for name in (*self._step_views, *self._store_views)}

    def answer(self, kind: str, document: Any, *, signed_in: bool) -> dict[str, Any]:
        return self._daemon.take_request(kind, document, "console", signed_in=signed_in)

    def read(self, name: str) -> str | None:
        daemon, step = self._daemon, self._daemon.snapshot
        revision = step.observed.revision if step else None
        if name == "status":
            return json_text(status_view(daemon), indent=None)
        if name == "flexibility":
            return daemon.flexibility.latest or "null"
        if name in self._step_views:
            return self._cached(name, revision, lambda: step and self._step_views[name](step))
        if name in self._store_views:
            edits = daemon.standing.last_change, daemon.watch.log.revision
            key = (revision, edits, time.monotonic() // 2)
            return self._cached(name, key, self._store_views[name])
        return csv_text(self._tables[name]()) if name in self._tables else None

    def _cached(self, name: str, key: Hashable, view: Callable[[], Any]) -> str:
        with self._locks[name]:
            if name not in self._cache or self._cache[name][0] != key:
                self._cache[name] = key, json_text(view(), indent=None)
            return self._cache[name][1]

    def _past_advice(self, step: Snapshot) -> AdviceByTime:
        return self._log.advice_in(past_day(step))

    def _standing(self) -> dict[str, Any]:
        site, now = self._daemon.stepper.site, self._daemon.now()
        return self._daemon.store.run(lambda db: standing_fields(db, site, now))

    def _changes(self, count: int) -> list[dict[str, Any]]:
        record = self._daemon.store.run(lambda db: changes.newest(db, count))
        return [change_fields(self._daemon.stepper.site, change) for change in record]

    def _alarms(self, count: int) -> list[dict[str, Any]]:
        record = self._daemon.store.run(lambda db: alarms.newest(db, count))
        return [alarm_fields(self._daemon.stepper.site, alarm) for alarm in record]

    def _shift(self) -> dict[str, Any] | None:
        """The shift handover view. It covers the past day, which includes any shift."""
        if (step := self._daemon.snapshot) is None:
            return None
        advice = step.decision.advice
        return {
            "time": step.payload["time"],
            "explanation": advice.explanation.text,
            "peak_to_date_kw": advice.peak_to_date_kw,
            "calls": step.payload["calls"],
            "standing": self._standing(),
            "alarms": self._alarms(_SHOWN_CHANGES),
            "changes": self._changes(_SHOWN_CHANGES),
            "log": log_rows(step, past_day(step), self._past_advice(step))[::-1],
        }

    def _log_table(self) -> pd.DataFrame:
        if (step := self._daemon.snapshot) is None:
            return pd.DataFrame({"time": []})
        now = step.decision.advice.time
        span = step.site.timeline(now - LOGGED_DAYS * DAY, now)
        return pd.DataFrame(log_rows(step, span, self._log.advice_in(span)) or {"time": []})

    def _series_table(self) -> pd.DataFrame:
        view = json.loads(self.read("series") or "null") or {"times": [], "series": {}}
        return pd.DataFrame({"time": view["times"], **view["series"]})

    def _flexibility_table(self) -> pd.DataFrame:
        start = (self._daemon.now() or 0) - _FLEXIBILITY_DAYS * DAY
        rows = self._daemon.store.run(lambda db: estimates.since(db, start))
        return pd.DataFrame([json.loads(row) for row in rows] or {"time": []})
