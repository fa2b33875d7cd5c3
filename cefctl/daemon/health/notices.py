"""Sends alarm notices. All changes go in one message, which is retried until it is delivered."""

import logging
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass

from adapters.notices import NoticeError, send_notice
from adapters.site import SiteConfig
from adapters.site.notices import NoticesSection
from adapters.store import Store, alarms, state
from adapters.store.alarms import AlarmRecord
from cefctl.daemon.health.alarms import Alarm
from controller.calendar import DAY, local_time

log = logging.getLogger("cefctl.notices")

_POLL_SECONDS = 0.5
_FIRST_RETRY_SECONDS, _LONGEST_RETRY_SECONDS = 2.0, 600.0
_MAX_LINES = 20
_OVER = -1.0
SentTimes = dict[int, float]
"""When each alarm was last sent, by alarm id, or `_OVER` once its end has been sent."""


@dataclass
class _Recipient:
    due: float = 0.0
    failures: int = 0
    problem: str = ""


def _pending(
    records: list[AlarmRecord], sent_times: SentTimes, section: NoticesSection, hold_seconds: float
) -> Iterator[tuple[AlarmRecord, str]]:
    now, latest = time.time(), {record.name: record for record in records}
    for record in records:
        is_critical, sent = record.severity == "critical", sent_times.get(record.id)
        has_lasted = (record.ended or now) - record.began >= section.warning_delay
        if sent is None:
            if is_critical or (section.least_severity == "warning" and has_lasted):
                yield record, record.severity.capitalize()
        elif record.ended is None:
            if is_critical and not record.acknowledged_by and now - sent >= section.repeat:
                yield record, "Still critical, and not acknowledged"
        elif sent != _OVER and now - record.ended > hold_seconds and latest[record.name] is record:
            yield record, "Over"


def _message(config: SiteConfig, pending: list[tuple[AlarmRecord, str]]) -> tuple[str, str]:
    """The notice's title and body."""
    pending = sorted(pending, key=lambda item: (item[1] == "Over", item[0].severity != "critical"))
    lines = [
        f"{heading}: {record.name}, since {local_time(int(record.began), config.timezone):%a %H:%M}"
        + ("." if heading == "Over" else f"{' (now over)' * bool(record.ended)}. {record.message}")
        for record, heading in pending[:_MAX_LINES]
    ]
    if more := len(pending[_MAX_LINES:]):
        lines.append(f"The console has {more} more.")
    (first, heading), others = pending[0], f" and {len(pending) - 1} more" * (len(pending) > 1)
    title = f"{' '.join(config.name.split())}: {heading.lower()}: {first.name}{others}"
    return title, "\n".join(lines)


class Notifier:
    """Runs on its own thread. It stores what it sent, so a restart loses or repeats nothing."""

    def __init__(self, store: Store, config: Callable[[], SiteConfig]) -> None:
        self._store, self._config = store, config
        self._recipients: Mapping[str, _Recipient] = {}
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._run, name="notices", daemon=True)

    def start(self) -> None:
        self._thread.start()

    def stop(self) -> None:
        self._stopping.set()
        self._thread.join(2)

    def alarms(self) -> Iterator[Alarm]:
        if failing := [
            f"Notices to {n} fail: {r.problem}" for n, r in self._recipients.items() if r.problem
        ]:
            yield Alarm("notices", " ".join(failing))

    def _run(self) -> None:
        while not self._stopping.wait(_POLL_SECONDS):
            config, known = self._config(), self._recipients
            self._recipients = {name: known.get(name, _Recipient()) for name in config.notices}
            for name, recipient in self._recipients.items():
                if time.monotonic() >= recipient.due:
                    self._try(config, name, recipient)

    def _try(self, config: SiteConfig, name: str, recipient: _Recipient) -> None:
        try:
            if self._send_pending(config, name):
                recipient.due = time.monotonic() + config.notices[name].pause
            recipient.failures, recipient.problem = 0, ""
        except Exception as error:  # a library's error message might contain the secret URL
            is_ours = isinstance(error, NoticeError)
            recipient.problem = str(error) if is_ours else f"{type(error).__name__}."
            wait = _FIRST_RETRY_SECONDS * 2 ** min(recipient.failures, 20)
            recipient.due = time.monotonic() + min(wait, _LONGEST_RETRY_SECONDS)
            recipient.failures += 1

    def _send_pending(self, config: SiteConfig, name: str) -> bool:
        """Send one recipient the pending notices. Return False if there were none."""
        section, key, now = config.notices[name], f"notices:{name}", time.time()
        records, sent_times = self._store.run(
            lambda db: (alarms.active_since(db, now - DAY), state.get(db, key, SentTimes))
        )
        if sent_times is None:  # a new recipient is not sent alarms that have already ended
            sent_times = {record.id: _OVER for record in records if record.ended}
            self._store.run(lambda db: state.put(db, key, sent_times))
        if not (pending := list(_pending(records, sent_times, section, config.daemon.alarm_hold))):
            return False
        send_notice(name, section, *_message(config, pending))
        log.info("Sent a notice of %d alarm(s) to %s.", len(pending), name)
        sent = {record.id: sent_times[record.id] for record in records if record.id in sent_times}
        sent |= {record.id: _OVER if heading == "Over" else now for record, heading in pending}
        self._store.run(lambda db: state.put(db, key, sent))
        return True
