import logging
import threading
import time
from collections.abc import Mapping
from dataclasses import asdict, replace
from typing import Any

from adapters.store import Database, Store, alarms, state
from adapters.store.alarms import AlarmRecord
from cefctl.daemon.health.alarms import Alarm
from cefctl.daemon.operator.request import Request
from controller.errors import InputError
from controller.site import Site

log = logging.getLogger("cefctl.alarms")

_TIMES = ("time", "began", "ended", "acknowledged_at")


def alarm_fields(site: Site, record: AlarmRecord) -> dict[str, Any]:
    fields = asdict(record)
    return fields | {key: fields[key] and site.time_text(fields[key]) for key in _TIMES}


class AlarmLog:
    """The stored alarm history. It is thread-safe."""

    def __init__(self, store: Store) -> None:
        self._store, self._lock = store, threading.Lock()
        self.latest: Mapping[str, AlarmRecord] = {
            record.name: record for record in store.run(lambda db: alarms.active_since(db, 0))
        }
        """The latest record of each alarm, by name. It is replaced whole, never mutated."""
        self.revision = 0

    def _save(self, record: AlarmRecord) -> AlarmRecord:
        def put(db: Database) -> AlarmRecord:
            numbered = replace(record, id=record.id or state.reserve_ids(db, "alarm"))
            alarms.put(db, numbered)
            return numbered

        saved = self._store.run(put)
        self.latest, self.revision = {**self.latest, saved.name: saved}, self.revision + 1
        return saved

    def follow(self, active: Mapping[str, Alarm], now: float | None, hold_seconds: float) -> None:
        """Record the active alarms. One that returns within `hold_seconds` keeps its record unless
        it is now critical, so that chatter or a restart needs no new acknowledgement."""
        with self._lock:
            moment = time.time()
            for name, alarm in active.items():
                old = self.latest.get(name)
                is_past = old is None or (old.ended or moment) < moment - hold_seconds
                if old and not is_past and old.severity in (alarm.severity, "critical"):
                    if old.ended or old.message != alarm.message:
                        self._save(replace(old, ended=None, message=alarm.message))
                    continue
                if old and not old.ended:
                    self._save(replace(old, ended=moment))
                began = alarm.since if is_past else moment
                self._save(AlarmRecord(0, name, alarm.severity, alarm.message, now or began, began))
            for name, old in self.latest.items():
                if name not in active and not old.ended:
                    self._save(replace(old, ended=moment))

    def take_request(self, site: Site, document: Any) -> dict[str, Any]:
        request = Request.for_fields(document, site.timezone, ("alarm", "who"))
        return alarm_fields(site, self.acknowledge(request.text("alarm"), request.text("who", 80)))

    def acknowledge(self, name: str, who: str) -> AlarmRecord:
        """Acknowledge the latest alarm of that name, even if over. A repeat changes nothing."""
        with self._lock:
            if (record := self.latest.get(name)) is None:
                active = [other for other, record in self.latest.items() if not record.ended]
                hint = f"These are active: {', '.join(active)}." if active else "None is active."
                raise InputError(f'There is no alarm "{name}". {hint}')
            if record.acknowledged_by:
                return record
            log.info("The alarm was acknowledged.", extra={"alarm": name, "who": who})
            return self._save(replace(record, acknowledged_at=time.time(), acknowledged_by=who))
