"""Reduces the observations to the few figures that a plan starts from."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from controller.calendar import DAY
from controller.market.grid_record import GridRecord
from controller.market.programs.events import Event
from controller.market.tariff import DemandCharge
from controller.market.tariff.peaks import EarlierPeaks, PeakCorrection, PeakRecord
from controller.plant.availability import Override, count_out
from controller.plant.learning.command_log import ROWS, CommandLog
from controller.plant.learning.estimate import PlantEstimate
from controller.plant.learning.evidence import HourlyReadings
from controller.plant.learning.online import Learning
from controller.plant.live import MachineReport
from controller.plant.loads import column
from controller.site import Site

_WITHIN_STEP_DAYS = 14


@dataclass(frozen=True)
class Observations:
    """All that a step may know. The frames are as `forecasting.types` describes them.

    `past` also has `grid` and, where the meter's interval is shorter than the step, `grid_peak`:
    the highest meter reading within each step. Each tank's column has its measured level at
    each interval's end, or NaN where the level is only estimated.
    """

    now: int
    """The start of the interval to decide."""
    past: pd.DataFrame
    ahead: pd.DataFrame
    """Indexed by `site.horizon(now).index`."""
    levels_kwh: Mapping[str, float]
    events: tuple[Event, ...] = ()
    """The events announced so far, including past ones."""
    overrides: tuple[Override, ...] = ()
    peak_corrections: tuple[PeakCorrection, ...] = ()
    """If two are for the same charge and month, the later one in the tuple applies."""
    seconds_in: float = 0.0
    """How much of the interval has already passed."""
    machines: Mapping[str, MachineReport] = field(default_factory=dict)
    is_auto: bool = False
    """Whether the plant is meant to follow the setpoints by itself."""
    is_watched: bool = False
    """Whether there were live grid readings with which to correct the last interval."""


@dataclass(frozen=True)
class State:
    now: int
    levels_kwh: Mapping[str, float]
    peaks_kw: Mapping[str, float]
    """Each demand charge's peak so far in the billing month, or in the day for a daily charge."""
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
    """How much of each peak came from exceeding the grid limit that was in force at the time."""
    estimate: PlantEstimate = field(default_factory=PlantEstimate)
    plant_error_kw: float = 0.0
    """What the plant adds to the forecast error of the next interval's grid load."""
    earlier_peaks: Mapping[str, EarlierPeaks] = field(default_factory=dict)
    """The peaks of earlier months, for each demand charge that has a ratchet."""
    ahead: pd.DataFrame = field(default_factory=pd.DataFrame)


def _since(site: Site, seen: Observations, start: int) -> GridRecord:
    step = 60 * site.control.step_minutes
    count = min(max(seen.now - start, 0) // step, len(seen.past))
    timeline = site.timeline(seen.now - count * step, seen.now)
    return GridRecord(site.plant, site.tariff, timeline, seen.past.iloc[len(seen.past) - count :])


def _peak_to_date(
    peaks: PeakRecord, charge: DemandCharge, log: CommandLog
) -> tuple[float, bool, float]:
    """The peak, whether it is complete, and its overshoot."""
    span = peaks.tariff.span_at(charge, peaks.timeline.end, peaks.timeline.zone)
    since, rest = peaks.uncorrected(charge, span)
    covered, demand = charge.period.covers(rest), peaks.demand_in(rest)
    accepted = np.minimum(demand, np.nan_to_num(log.over("limit", rest), nan=np.inf))[covered]
    highest = peaks.peak_kw(charge, span)
    has_no_gaps = not np.isnan(demand[covered]).any()
    is_complete = has_no_gaps and rest.start < since.until + rest.step_seconds
    return highest, is_complete, highest - float(np.fmax.reduce(accepted, initial=since.kw))


def _earlier_peaks(site: Site, seen: Observations) -> dict[str, EarlierPeaks]:
    ratcheted = [charge for charge in site.tariff.demand_charges if charge.ratchet]
    if not ratcheted:
        return {}
    peaks = _since(site, seen, 0).peaks(seen.peak_corrections)
    month = site.tariff.cycles.at(seen.now, site.timezone).month
    return {charge.name: peaks.earlier_peaks(charge, month) for charge in ratcheted}


def _within_step_kw(site: Site, seen: Observations) -> float:
    if "grid_peak" not in seen.past.columns:
        return 0.0
    recent = _since(site, seen, seen.now - _WITHIN_STEP_DAYS * DAY)
    rises = column(recent.frame, "grid_peak") - recent.measured_kw
    rises = rises[np.isfinite(rises)]
    return max(float(np.quantile(rises, 0.95)), 0.0) if rises.size else 0.0


def state_of(site: Site, seen: Observations, log: CommandLog | None = None) -> State:
    record = _since(site, seen, seen.now - site.record_days * DAY)
    metered = record.peaks(seen.peak_corrections)
    log = log or CommandLog()
    peaks = {c.name: _peak_to_date(metered, c, log) for c in site.tariff.demand_charges}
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
        earlier_peaks=_earlier_peaks(site, seen),
        ahead=seen.ahead,
    )


def learned(site: Site, state: State, log: CommandLog) -> State:
    """The state with an estimate of the plant from the readings."""
    if not (site.control.learn and site.plant.groups):
        return state
    record = state.record
    timeline = record.timeline.ending_here(min(ROWS, record.timeline.count))
    frame = record.frame.iloc[record.timeline.count - timeline.count :]
    learning = Learning(HourlyReadings(site.plant, frame, timeline.step_minutes), log, timeline)
    estimate = learning.estimate(count_out(site.plant, state.overrides, site.interval(state.now)))
    return replace(state, estimate=estimate, plant_error_kw=learning.plant_error_kw())
