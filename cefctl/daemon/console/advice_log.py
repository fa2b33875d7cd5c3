"""Each past interval's advice, its reason, and what the plant did."""

import threading
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from adapters.store import Store, steps
from cefctl.daemon.console.tracking import AdviceByTime, followed, measured, pairs
from cefctl.daemon.step.snapshot import Snapshot
from controller.advice.record import Advice
from controller.calendar import DAY, HOUR, Timeline
from controller.market.tariff.cycles import LONGEST_CYCLE_DAYS

LOGGED_DAYS = LONGEST_CYCLE_DAYS
# Read in pieces, so that no step waits long for the store.
_PIECE_SECONDS = 6 * HOUR


class AdviceLog:
    """An interval's advice cannot change once it is over, so each is read from the store once."""

    def __init__(self, store: Store) -> None:
        self._store, self._turn = store, threading.Lock()
        self._pieces: dict[int, dict[int, Advice]] = {}

    def told(self, span: Timeline) -> AdviceByTime:
        """`span` ends with the present interval's start."""
        found: dict[int, Advice] = {}
        with self._turn:
            oldest = span.end - (LOGGED_DAYS + 1) * DAY
            kept = self._pieces.items()
            self._pieces = {at: own for at, own in kept if oldest < at <= span.end - _PIECE_SECONDS}
            for start in range(span.start - span.start % _PIECE_SECONDS, span.end, _PIECE_SECONDS):
                piece = self._pieces[start] if start in self._pieces else self._read(start)
                if start + _PIECE_SECONDS <= span.end:
                    self._pieces[start] = piece
                found |= piece
        return {time: advice for time, advice in found.items() if span.start <= time < span.end}

    def _read(self, start: int) -> dict[int, Advice]:
        read = self._store.run(
            partial(steps.advice_between, start=start, end=start + _PIECE_SECONDS)
        )
        return {advice.time: replace(advice, changes=()) for advice in read.values()}


def log_rows(step: Snapshot, span: Timeline, told: AdviceByTime) -> list[dict[str, Any]]:
    site, compared = step.site, pairs(step, told, span)
    did_follow, grid_kw, rows = followed(compared), measured(step, "grid", span), []
    for row, time in enumerate(span.instants.tolist()):
        if (advice := told.get(time)) is None:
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
