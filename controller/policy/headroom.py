"""Keeping the grid load under the peak, though neither campus nor plant is known exactly."""

from dataclasses import replace

import numpy as np

from controller.model.case import Case
from controller.outlook import Outlook
from controller.policy.plain_case import Situation
from controller.state import State

# Where corrections within the interval take back most of an error, less of it needs a buffer.
_WATCHED_SHARE = 0.5
# An overshoot of more buffers than this is no error of a plan: people ran the plant otherwise.
_LARGEST_OVERSHOOT = 2.0


def grid_sigma_kw(state: State, outlook: Outlook) -> float:
    """The error of the next interval's predicted grid load."""
    return float(np.hypot(outlook.electric.sigma[0], state.plant_error_kw))


def buffer_kw(situation: Situation, outlook: Outlook) -> float:
    """Without it, each unlucky hour sets a new peak, which the next plan then aims for."""
    state = situation.state
    full = situation.site.control.buffer_sigmas * grid_sigma_kw(state, outlook)
    return (full + state.within_step_kw) * (_WATCHED_SHARE if state.is_watched else 1.0)


def without_overshoots(case: Case, situation: Situation, buffer: float) -> Case:
    """A peak that came from overshooting the limit does not become the new limit, or the same
    error would raise it again and again."""
    peaks = {}
    for name, terms in case.peaks.items():
        floor = terms.floor_kw.copy()
        floor[0] -= min(situation.state.overshoots_kw.get(name, 0.0), _LARGEST_OVERSHOOT * buffer)
        peaks[name] = replace(terms, floor_kw=floor)
    return replace(case, peaks=peaks)
