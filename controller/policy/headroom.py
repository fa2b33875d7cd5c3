"""Keeps the grid load under the peak despite errors in the campus's load and the plant's power."""

from dataclasses import replace

import numpy as np

from controller.forecast import Forecast
from controller.market.tariff import ALL_HOURS
from controller.model.problem import OvershootRisk, PeakTerms, Problem
from controller.policy.base_problem import PlanningContext
from controller.policy.error_tails import chance_beyond
from controller.site import Control
from controller.state import State

# Corrections within the interval remove most of an error, so only this share of the buffer is kept.
_WATCHED_SHARE = 0.5
# Solar power's error an interval ahead is about this share of its error a day ahead.
_SOLAR_SHARE = 2 / 3
# An overshoot of more buffers than this is not a planning error: the plant was run by hand.
_LARGEST_OVERSHOOT = 2.0
_NEAR_HOURS = 24
# The edges of the bands of headroom, in standard deviations. The first is always kept.
_BAND_SIGMAS = np.array([1.25, 2.25, 3.5, 6.0])
# Most small overshoots cost nothing in the end, because a later hour of the month is higher.
_LASTING_SHARE = 0.2
# A peak that is only forecast may never come, so rising to it early is not free.
_EARLY_PEAK_SHARE = 0.05
# Ice is rationed over days, so its peak rests on a distant forecast. Once no later week is left to
# set a higher peak anyway, the plan waits longer to see whether that forecast comes true.
_LAST_WEEK_ICE_SHARE = 0.5


def grid_sigma_kw(state: State, forecast: Forecast) -> float:
    """The error of the next interval's predicted grid load."""
    return float(np.hypot(forecast.loads["electric"].sigma[0], state.plant_error_kw))


def buffer_kw(context: PlanningContext, forecast: Forecast) -> float:
    """Without a buffer, each unlucky hour sets a new peak, which the next plan then aims for."""
    state = context.state
    full = context.site.control.buffer_sigmas * grid_sigma_kw(state, forecast)
    return (full + state.within_step_kw) * (_WATCHED_SHARE if state.is_watched else 1.0)


def with_headroom(problem: Problem, state: State, buffer: float, forecast: Forecast) -> Problem:
    """Later hours keep the whole buffer. In the next day, headroom has a price instead: the
    chance that it is needed times the demand charge. So an hour that gains nothing from more load
    stays well clear of the peak, and one that raises a baseline comes close."""
    near = min(round(_NEAR_HOURS / problem.timeline.step_hours), problem.timeline.count)
    sigma, buffers = buffer / Control.buffer_sigmas, np.full(problem.timeline.count, buffer)
    buffers[:near] = _BAND_SIGMAS[0] * sigma
    if problem.site.plant.solar:
        sun = _SOLAR_SHARE * problem.site.control.buffer_sigmas * forecast.loads["solar"].sigma
        buffers = np.hypot(buffers, np.minimum(sun, problem.conditions.solar))
    chances = _LASTING_SHARE * chance_beyond((_BAND_SIGMAS[1:] + _BAND_SIGMAS[:-1]) / 2)
    risk = OvershootRisk(
        near, sigma * np.diff(_BAND_SIGMAS), chances, _early_share(problem) * (sigma > 0)
    )
    # The batteries take up the errors that they are fast enough for.
    left = max(buffer - sum(b.max_rate_kw for b in problem.site.plant.batteries), 0.0)
    over = state.overshoots_kw
    peaks = {n: _without_overshoot(t, over.get(n, 0.0), left) for n, t in problem.peaks.items()}
    return replace(problem, peaks=peaks, buffer_kw=buffers, overshoot=risk)


def _early_share(problem: Problem) -> float:
    plant, month = problem.site.plant, problem.peaks[ALL_HOURS].spans[0]
    is_last_week = month.end <= problem.timeline.end
    has_ice = any(map(plant.chargers, plant.tanks))
    return _LAST_WEEK_ICE_SHARE if has_ice and is_last_week else _EARLY_PEAK_SHARE


def _without_overshoot(terms: PeakTerms, overshoot_kw: float, buffer: float) -> PeakTerms:
    """A peak that came from overshooting the limit does not become the new limit, or the same
    error would raise it again and again."""
    floor = terms.floor_kw.copy()
    floor[0] -= min(overshoot_kw, _LARGEST_OVERSHOOT * buffer)
    return replace(terms, floor_kw=floor)
