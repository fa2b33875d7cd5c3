"""Each past interval's advice, its reason, and what the plant did."""

import threading
from dataclasses import replace
from typing import Any

import numpy as np

from adapters.store import Store, steps
from cefctl.daemon.console.tracking import AdviceByTime, followed, measured, pairs
from cefctl.daemon.step.snapshot import Snapshot
from controller.advice.record import Advice
from controller.calendar import DAY, HOUR, Timeline
from controller.market.tariff.cycles import LONGEST_CYCLE_DAYS

LOGGED_DAYS = LONGEST_CYCLE_DAYS
# Read in chunks, so that no step waits long for the store.
_CHUNK_SECONDS = 6 * HOUR


class AdviceLog:
    """An interval's advice cannot change once it is over, so each is read from the store once."""

    def __init__(self, store: Store) -> None:
        self._store, self._lock = store, threading.Lock()
        self._chunks: dict[int, dict[int, Advice]] = {}

    def advice_in(self, span: Timeline) -> AdviceByTime:
        """`span` ends with the present interval's start."""
        found: dict[int, Advice] = {}
        with self._lock:
            oldest = span.end - (LOGGED_DAYS + 1) * DAY
            kept = self._chunks.items()
            self._chunks = {at: own for at, own in kept if oldest < at <= span.end - _CHUNK_SECONDS}
            for start in range(span.start - span.start % _CHUNK_SECONDS, span.end, _CHUNK_SECONDS):
                chunk = self._chunks[start] if start in self._chunks else self._read(start)
                if start + _CHUNK_SECONDS <= span.end:
                    self._chunks[start] = chunk
                found |= chunk
        return {time: advice for time, advice in found.items() if span.start <= time < span.end}

    def _read(self, start: int) -> dict[int, Advice]:
        end = start + _CHUNK_SECONDS
        read = self._store.run(lambda db: steps.advice_between(db, start, end))
        return {advice.time: replace(advice, changes=()) for advice in read.values()}


def log_rows(step: Snapshot, span: Timeline, advised: AdviceByTime) -> list[dict[str, Any]]:
    site, compared = step.site, pairs(step, advised, span)
    did_follow, grid_kw, rows = followed(compared, span.count), measured(step, "grid", span), []
    for row, time in enumerate(span.instants.tolist()):
        if (advice := advised.get(time)) is None:
            continue
        words = advice.explanation
        fields: dict[str, Any] = {"time": site.time_text(time), "quality": advice.quality}
        fields |= {"advice": words.now, "why": words.why, "reason": words.reason}
        fields["followed"] = None if np.isnan(did_follow[row]) else bool(did_follow[row])
        for network in site.plant.served:
            pair = compared[f"{network}_made"]
            for name, kw in (("asked", pair.commanded), ("made", pair.actual)):
                fields[f"{network}_{name}_{pair.unit.suffix}"] = round(pair.unit.show(kw[row]), 1)
        planned_kw = advice.grid_kw and round(advice.grid_kw, 1)
        rows.append(fields | {"grid_planned_kw": planned_kw, "grid_kw": round(grid_kw[row], 1)})
    return rows
