"""What is wrong, in sentences that say what to do."""

import logging
import shutil
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from adapters.store import Store
from adapters.store.files import damaged_files
from cefctl.daemon.metrics import Metrics
from cefctl.daemon.step.snapshot import Snapshot, sensor_doubts

log = logging.getLogger("cefctl.alarms")

Findings = Iterator[tuple[str, str]]

UNHEALTHY = frozenset({"broker", "store", "step_late", "fallback", "restart_needed"})
_LOW_DISK_BYTES = 200_000_000
# These readings are still used, or lose nothing.
_HARMLESS = ("duplicate", "late", "out_of_order", "stuck")


@dataclass(frozen=True)
class Alarm:
    name: str
    message: str
    since: float
    """By the host's clock."""


def store_findings(store: Store) -> Findings:
    if store.trouble:
        yield (
            "store",
            (
                f"Cannot write to the store {store.path} ({store.trouble}). Control goes on from "
                "memory and the broker keeps the readings. Free the disk, and do not restart."
            ),
        )
    for damaged in damaged_files(store.folder)[-1:]:
        yield (
            "store_damaged",
            (
                f"The store was damaged, and was rebuilt from what could be read. Check the peak "
                f"to date or restore a backup, then move {damaged} away to end this alarm."
            ),
        )
    with suppress(OSError):
        if shutil.disk_usage(store.folder).free < _LOW_DISK_BYTES:
            yield "disk_low", f"The disk of {store.folder} is nearly full. Free some space."


def step_findings(snapshot: Snapshot) -> Findings:
    site, decision = snapshot.site, snapshot.decision
    for point, doubt in sensor_doubts(snapshot.sight.sensors).items():
        yield f"sensor_{point}", doubt
    if not snapshot.payload["peak_complete"]:
        yield (
            "peak_incomplete",
            (
                "The month's peak is incomplete: some intervals have no grid reading. Backfill "
                "grid, give a history file with grid_kw, or add the peak to daemon.known_peaks."
            ),
        )
    if not snapshot.payload["baseline_complete"]:
        yield (
            "baseline_incomplete",
            (
                "The CBP baseline is incomplete, so it is partly estimated. Backfill grid for the "
                "last three weeks, or give a history file with grid_kw."
            ),
        )
    if faults := sorted(f"{p} ({fault})" for p, fault in snapshot.faults if fault not in _HARMLESS):
        yield "bad_readings", f"Readings were set aside: {', '.join(faults)}. The log says why."
    has_prices = decision.outlook is None or np.isfinite(decision.outlook.price).any()
    if site.tariff.energy_price is None and not has_prices:
        yield "no_prices", "No price is known, so the plan assumes a flat one. Publish prices."


class AlarmBoard:
    def __init__(self, metrics: Metrics) -> None:
        self._metrics = metrics
        self.active: Mapping[str, Alarm] = {}
        """Replaced whole, so any thread may read it."""

    def show(self, findings: Mapping[str, str], now: float) -> None:
        before, active = self.active, {}
        for name, message in findings.items():
            active[name] = Alarm(name, message, before[name].since if name in before else now)
            if name not in before:
                level = logging.ERROR if name in UNHEALTHY else logging.WARNING
                log.log(level, "%s", message, extra={"alarm": name})
        for name in before.keys() - active.keys():
            log.info("The alarm is over.", extra={"alarm": name})
        for name in {*before, *active}:
            self._metrics.alarms.labels(name).set(name in active)
        self.active = active
