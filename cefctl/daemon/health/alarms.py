"""The daemon's alarms. Each message says what is wrong and what to do about it."""

import logging
import shutil
from collections.abc import Container, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from adapters.store import Store
from adapters.store.files import damaged_files
from cefctl.daemon.metrics import Metrics
from cefctl.daemon.step.snapshot import Snapshot, suspect_sensors
from controller.advice.record import Advice
from controller.calendar import DAY
from controller.explain.plant_findings import machine_trouble_text, mismatch_text
from controller.explain.sentence import shortage_text
from controller.site import Site
from forecasting.weather_record import age_hours

log = logging.getLogger("cefctl.alarms")

_LOW_DISK_BYTES = 200_000_000
# Readings with these faults are still used, or no data is lost by dropping them.
_HARMLESS = ("duplicate", "late", "out_of_order", "stuck")


@dataclass(frozen=True)
class Alarm:
    name: str
    message: str
    critical: bool = False
    """Whether it makes the daemon unhealthy."""
    since: float = 0.0
    """When the alarm began, by the host's clock. `AlarmBoard` sets it."""

    @property
    def severity(self) -> str:
        return "critical" if self.critical else "warning"


def store_alarms(store: Store) -> Iterator[Alarm]:
    if store.trouble:
        yield Alarm(
            "store",
            f"Cannot write to the store {store.path} ({store.trouble}). Control goes on from "
            "memory and the broker keeps the readings. Free the disk, and do not restart.",
            critical=True,
        )
    for damaged in damaged_files(store.folder)[-1:]:
        yield Alarm(
            "store_damaged",
            f"The store was damaged, and was rebuilt from what could be read. Check the peak "
            f"to date or restore a backup, then move {damaged} away to end this alarm.",
        )
    with suppress(OSError):
        if shutil.disk_usage(store.folder).free < _LOW_DISK_BYTES:
            yield Alarm("disk_low", f"The disk of {store.folder} is nearly full. Free some space.")


def advice_alarms(site: Site, advice: Advice, raised: Container[str]) -> Iterator[Alarm]:
    if advice.quality != "optimal":
        yield Alarm(advice.quality, advice.reason, critical=advice.quality == "fallback")
    if advice.shortages:
        texts = (shortage_text(site, shortage, advice.time) for shortage in advice.shortages)
        # Further ahead the forecast may yet change, and there is time to act.
        is_soon = any(shortage.start < advice.time + DAY for shortage in advice.shortages)
        remedy = "Return machines to service, or reduce the load."
        yield Alarm("shortage", " ".join([*texts, remedy]), critical=is_soon)
    if trouble := machine_trouble_text(site, advice):
        yield Alarm("machine", trouble)
    if mismatch := mismatch_text(site, advice.estimate, is_raised="model_mismatch" in raised):
        yield Alarm("model_mismatch", mismatch)


def reading_alarms(snapshot: Snapshot) -> Iterator[Alarm]:
    site, decision = snapshot.site, snapshot.decision
    for point, warning in suspect_sensors(snapshot.observed.sensors).items():
        yield Alarm(f"sensor_{point}", warning)
    if not snapshot.payload["peak_complete"]:
        yield Alarm(
            "peak_incomplete",
            "The month's peak is incomplete: some intervals have no grid reading. Backfill "
            "grid, give a history file with grid_kw, or add the peak to daemon.known_peaks.",
        )
    if not snapshot.payload["baseline_complete"]:
        yield Alarm(
            "baseline_incomplete",
            "The CBP baseline is incomplete, so it is partly estimated. Backfill grid for the "
            "last three weeks, or give a history file with grid_kw.",
        )
    if faults := sorted(f"{p} ({fault})" for p, fault in snapshot.faults if fault not in _HARMLESS):
        message = f"Readings were set aside: {', '.join(faults)}. The log says why."
        yield Alarm("bad_readings", message)
    if hours := age_hours(snapshot.observed.seen.ahead):
        is_left = "outdoor" in snapshot.observed.seen.ahead
        yield Alarm(
            "old_weather",
            f"The temperature forecast is {hours:.0f} hours old, so the plan "
            f"{'trusts it less' if is_left else 'has none'}. Check whatever sends it.",
        )
    seen, known = snapshot.observed.seen, {program.name for program in site.programs}
    if unknown := {event.program for event in seen.events if event.end > seen.now} - known:
        yield Alarm(
            "unknown_program",
            f"Events of {', '.join(sorted(unknown))} are not acted on, as the site file has no "
            "such programme. Add it, or cancel them.",
        )
    has_prices = decision.forecast is None or np.isfinite(decision.forecast.price).any()
    if site.tariff.uses_market and not has_prices:
        message = "No price is known, so the plan assumes a flat one. Publish prices."
        yield Alarm("no_prices", message)


class AlarmBoard:
    def __init__(self, metrics: Metrics) -> None:
        self._metrics = metrics
        self.active: Mapping[str, Alarm] = {}
        """Replaced whole and never mutated, so any thread may read it."""

    def show(self, alarms: Iterable[Alarm], now: float) -> None:
        before, active = self.active, {}
        for alarm in alarms:
            old = before.get(alarm.name)
            active[alarm.name] = replace(alarm, since=old.since if old else now)
            if old is None or alarm.critical > old.critical:
                level = logging.ERROR if alarm.critical else logging.WARNING
                log.log(level, "%s", alarm.message, extra={"alarm": alarm.name})
        for name in before.keys() - active.keys():
            log.info("The alarm is over.", extra={"alarm": name})
        for name in {*before, *active}:
            self._metrics.alarms.labels(name).set(name in active)
        self.active = active
