"""Telling people of alarms: all that is new in one message, and again until it is delivered."""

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

_ROUND_SECONDS = 0.5
_FIRST_RETRY_SECONDS, _LONGEST_RETRY_SECONDS = 2.0, 600.0
_MOST_LINES = 20
_OVER = -1.0
Told = dict[int, float]
"""When each alarm was last sent, by its id, or `_OVER` once its end was."""


@dataclass
class _Recipient:
    due: float = 0.0
    failures: int = 0
    problem: str = ""


def _news(
    records: list[AlarmRecord], told: Told, section: NoticesSection, hold_seconds: float
) -> Iterator[tuple[AlarmRecord, str]]:
    now, latest = time.time(), {record.name: record for record in records}
    for record in records:
        is_critical, sent = record.severity == "critical", told.get(record.id)
        has_lasted = (record.ended or now) - record.began >= section.warning_delay
        if sent is None:
            if is_critical or (section.least_severity == "warning" and has_lasted):
                yield record, record.severity.capitalize()
        elif record.ended is None:
            if is_critical and not record.acknowledged_by and now - sent >= section.repeat:
                yield record, "Still critical, and not acknowledged"
        elif sent != _OVER and now - record.ended > hold_seconds and latest[record.name] is record:
            yield record, "Over"


def _message(config: SiteConfig, news: list[tuple[AlarmRecord, str]]) -> tuple[str, str]:
    """Its title and text."""
    news = sorted(news, key=lambda item: (item[1] == "Over", item[0].severity != "critical"))
    lines = [
        f"{heading}: {record.name}, since {local_time(int(record.began), config.timezone):%a %H:%M}"
        + ("." if heading == "Over" else f"{' (now over)' * bool(record.ended)}. {record.message}")
        for record, heading in news[:_MOST_LINES]
    ]
    if more := len(news[_MOST_LINES:]):
        lines.append(f"The console has {more} more.")
    (first, heading), others = news[0], f" and {len(news) - 1} more" * (len(news) > 1)
    return f"{' '.join(config.name.split())}: {heading.lower()}: {first.name}{others}", "\n".join(
        lines
    )


class Notifier:
    """On a thread of its own. What was sent is stored, so a restart repeats and loses nothing."""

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
        while not self._stopping.wait(_ROUND_SECONDS):
            config, known = self._config(), self._recipients
            self._recipients = {name: known.get(name, _Recipient()) for name in config.notices}
            for name, recipient in self._recipients.items():
                if time.monotonic() >= recipient.due:
                    self._try(config, name, recipient)

    def _try(self, config: SiteConfig, name: str, recipient: _Recipient) -> None:
        try:
            if self._tell(config, name):
                recipient.due = time.monotonic() + config.notices[name].pause
            recipient.failures, recipient.problem = 0, ""
        except Exception as error:  # a library's own words might hold the URL
            is_ours = isinstance(error, NoticeError)
            recipient.problem = str(error) if is_ours else f"{type(error).__name__}."
            wait = _FIRST_RETRY_SECONDS * 2 ** min(recipient.failures, 20)
            recipient.due = time.monotonic() + min(wait, _LONGEST_RETRY_SECONDS)
            recipient.failures += 1

    def _tell(self, config: SiteConfig, name: str) -> bool:
        """False if there was nothing to tell."""
        section, key, now = config.notices[name], f"notices:{name}", time.time()
        records, told = self._store.run(
            lambda db: (alarms.lasting_into(db, now - DAY), state.get(db, key, Told))
        )
        if told is None:  # a new recipient has no use for what was over before it came
            told = {record.id: _OVER for record in records if record.ended}
            self._store.run(lambda db: state.put(db, key, told))
        if not (news := list(_news(records, told, section, config.daemon.alarm_hold))):
            return False
        send_notice(name, section, *_message(config, news))
        log.info("Sent a notice of %d alarm(s) to %s.", len(news), name)
        sent = {record.id: told[record.id] for record in records if record.id in told}
        sent |= {record.id: _OVER if heading == "Over" else now for record, heading in news}
        self._store.run(lambda db: state.put(db, key, sent))
        return True
