"""From what has been observed to the few figures that a plan starts from."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from controller.calendar import DAY, month_at, month_span
from controller.market.cbp.events import Event
from controller.market.grid_record import GridRecord
from controller.market.tariff import ALL_HOURS, DemandCharge
from controller.plant.availability import Override, count_out
from controller.plant.learning.command_log import ROWS, CommandLog
from controller.plant.learning.estimate import PlantEstimate
from controller.plant.learning.evidence import Evidence
from controller.plant.learning.online import Learning
from controller.plant.live import MachineReport
from controller.plant.loads import column
from controller.plant.machines import Side
from controller.site import Site

_WITHIN_STEP_DAYS = 14


@dataclass(frozen=True)
class PeakCorrection:
    """The month's peak before `until` was `kw`, whatever the record says."""

    until: int
    kw: float
    charge: str = ALL_HOURS


@dataclass(frozen=True)
class Observations:
    """All that a step may know. The frames are as `forecasting.types` describes them.

    `past` also has `grid` and, where the meter's interval is shorter than the step, `grid_peak`:
    the highest meter reading within each step. `cold_tank` and `hot_tank` are the measured levels
    at each interval's end, and NaN where they are only estimated.
    """

    now: int
    """The start of the interval to decide."""
    past: pd.DataFrame
    ahead: pd.DataFrame
    """Indexed by `site.horizon(now).index`."""
    levels_kwh: Mapping[Side, float]
    events: tuple[Event, ...] = ()
    """Those announced so far, past ones included."""
    overrides: tuple[Override, ...] = ()
    peak_corrections: tuple[PeakCorrection, ...] = ()
    """Of two for the same charge and month, the later in this order holds."""
    seconds_in: float = 0.0
    """How much of the interval has already passed."""
    machines: Mapping[str, MachineReport] = field(default_factory=dict)
    """What the machines report, by name."""
    is_auto: bool = False
    """Whether the plant is meant to follow the setpoints by itself."""
    is_watched: bool = False
    """Whether live grid readings let the last interval be corrected as it went."""


@dataclass(frozen=True)
class State:
    now: int
    levels_kwh: Mapping[Side, float]
    peaks_kw: Mapping[str, float]
    """The month's peak to date, for each demand charge."""
    peak_is_complete: bool
    """Whether every interval of the month so far is measured or corrected."""
    within_step_kw: float
    """How far the meter's reading rises above a step's mean."""
    record: GridRecord
    events: tuple[Event, ...]
    overrides: tuple[Override, ...]
    seconds_in: float = 0.0
    is_watched: bool = False
    overshoots_kw: Mapping[str, float] = field(default_factory=dict)
    """How much of each peak came from passing the limit of the plan at the time."""
    estimate: PlantEstimate = field(default_factory=PlantEstimate)
    plant_error_kw: float = 0.0
    """What the plant adds to the deviation of the next interval's grid load."""


def record_days(site: Site) -> int:
    """How much of the past a state needs: the month, and baselines that skip many event days."""
    return 32 + (2 * site.cbp.baseline_days + 10 if site.cbp else 0)


def _since(site: Site, seen: Observations, start: int) -> GridRecord:
    step = 60 * site.control.step_minutes
    count = min(max(seen.now - start, 0) // step, len(seen.past))
    timeline = site.timeline(seen.now - count * step, seen.now)
    return GridRecord(site.plant, timeline, seen.past.iloc[len(seen.past) - count :])


def _peak_to_date(
    site: Site, record: GridRecord, seen: Observations, charge: DemandCharge, log: CommandLog
) -> tuple[float, bool, float]:
    """The peak, whether it is complete, and its overshoot."""
    step = record.timeline.step_seconds
    start, end = month_span(month_at(seen.now, site.timezone), site.timezone)
    seen_from, peak = start, 0.0
    for correction in seen.peak_corrections:
        if correction.charge == charge.name and start <= correction.until < end:
            seen_from, peak = correction.until, correction.kw
    count = min(max(seen.now - seen_from, 0) // step, record.timeline.count)
    month, rows = (
        site.timeline(seen.now - count * step, seen.now),
        slice(record.timeline.count - count, None),
    )
    demand = site.tariff.metered(month, record.measured_kw[rows])
    if "grid_peak" in record.frame.columns:
        demand = np.fmax(demand, column(record.frame, "grid_peak")[rows])
    covered = charge.period.covers(month)
    accepted, demand = (
        np.minimum(demand, np.nan_to_num(log.over("limit", month), nan=np.inf))[covered],
        demand[covered],
    )
    highest = float(np.fmax.reduce(demand, initial=peak))
    is_complete = month.start < seen_from + step and not np.isnan(demand).any()
    return highest, is_complete, highest - float(np.fmax.reduce(accepted, initial=peak))


def _within_step_kw(site: Site, seen: Observations) -> float:
    if "grid_peak" not in seen.past.columns:
        return 0.0
    recent = _since(site, seen, seen.now - _WITHIN_STEP_DAYS * DAY)
    rises = column(recent.frame, "grid_peak") - recent.measured_kw
    rises = rises[np.isfinite(rises)]
    return max(float(np.quantile(rises, 0.95)), 0.0) if rises.size else 0.0


def state_of(site: Site, seen: Observations, log: CommandLog | None = None) -> State:
    record = _since(site, seen, seen.now - record_days(site) * DAY)
    peaks = {
        charge.name: _peak_to_date(site, record, seen, charge, log or CommandLog())
        for charge in site.tariff.demand_charges
    }
    return State(
        now=seen.now,
        levels_kwh=seen.levels_kwh,
        peaks_kw={name: peak for name, (peak, _, _) in peaks.items()},
        peak_is_complete=all(complete for _, complete, _ in peaks.values()),
        within_step_kw=_within_step_kw(site, seen),
        record=record,
        events=seen.events,
        overrides=seen.overrides,
        seconds_in=seen.seconds_in,
        is_watched=seen.is_watched,
        overshoots_kw={name: overshoot for name, (_, _, overshoot) in peaks.items()},
    )


def learned(site: Site, state: State, log: CommandLog) -> State:
    """With what the readings say of the plant."""
    if not site.control.learn:
        return state
    record = state.record
    timeline = record.timeline.ending_here(min(ROWS, record.timeline.count))
    frame = record.frame.iloc[record.timeline.count - timeline.count :]
    learning = Learning(Evidence(site.plant, frame, timeline.step_minutes), log, timeline)
    estimate = learning.estimate(count_out(site.plant, state.overrides, site.interval(state.now)))
    return replace(state, estimate=estimate, plant_error_kw=learning.plant_error_kw())
