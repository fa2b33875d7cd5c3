"""How a battery is run under a demand charge, when the forecast may be wrong.

A plan alone would defend a low peak early in the month, and empty the battery for a sunny morning
that may not come. Two things prevent that. Both rest on the charge that holding a peak needs:

    need[t] = need[t+1] + grid[t] - peak,   within the battery's size and rates

- Each charge has an expected peak, over the cases of `grid_cases`. A kWh is worth the demand charge
  times the fall in that peak.
- If the recent days' sun came again, the rest of the month would reach some peak however the
  battery was run. Load up to that peak is nearly free.
"""

from dataclasses import replace

import numpy as np

from controller.calendar import Array, Mask
from controller.model.problem import Problem, StorageValue
from controller.plant.storage import Storage, pooled
from controller.policy.grid_cases import GridCases

_HOURS = 36
# The layers' edges, as shares of the usable charge. They are thinnest where the value changes most.
_EDGES = np.linspace(0, 1, 17) ** 1.5
_PEAKS = 16
# The chance that the rest of the month stays under the peak that is taken as likely.
_DOUBT = 0.25


def _along_rows(wanted: Array, xs: Array, ys: Array) -> Array:
    """Linear interpolation in each row at once. `xs` rises along a row, and the ends hold."""
    wanted = np.clip(wanted, xs[:, :1], xs[:, -1:])
    apart = (np.ptp(xs) + 1) * np.arange(len(xs))[:, None]
    rising = xs + apart + 1e-9 * np.arange(xs.shape[1])
    return np.asarray(np.interp(wanted + apart, rising.ravel(), ys.ravel()))


def _lowest_peaks_kw(
    battery: Storage,
    hours: float,
    grid_kw: Array,
    covers: Mask,
    floor_kw: float,
    charges_kwh: Array,
) -> Array:
    """The lowest peak that could be held, by case and by the charge at the start."""
    highest = np.maximum(np.where(covers, grid_kw, floor_kw).max(axis=1), floor_kw)
    tried = np.linspace(
        highest, np.maximum(floor_kw, highest - battery.max_rate_kw), _PEAKS, axis=1
    )
    over = np.where(covers, grid_kw, -np.inf)[:, None, :] - tried[:, :, None]
    over = np.maximum(over, -battery.charge_rate_kw)
    totals = hours * np.cumsum(np.maximum(over / battery.efficiency, over * battery.efficiency), 2)
    for_charge = _along_rows(charges_kwh, np.maximum(totals.max(axis=2), 0), tried)
    # A later run of intervals may empty even a full battery.
    later = (totals - np.minimum.accumulate(totals, axis=2)).max(axis=2)
    return np.maximum(for_charge, _along_rows(np.array([battery.usable_kwh]), later, tried))


def with_likely_peaks(problem: Problem, cases: GridCases) -> Problem:
    battery, timeline = pooled(problem.site.plant.batteries), problem.timeline
    peaks, full = dict(problem.peaks), np.array([battery.usable_kwh])
    grid_kw = cases.in_past_sun_kw()
    for name, terms in problem.peaks.items():
        if terms.price.any() and len(grid_kw):
            lowest = _lowest_peaks_kw(battery, timeline.step_hours, grid_kw, terms.applies, 0, full)
            ends = np.array([span.end - max(span.start, timeline.start) for span in terms.spans])
            horizons = ends / (timeline.end - timeline.start)
            likely = np.quantile(lowest, _DOUBT ** (1 / horizons)) * (horizons > 1)
            peaks[name] = replace(terms, likely_kw=likely)
    return replace(problem, peaks=peaks)


def battery_values(problem: Problem, cases: GridCases) -> dict[str, StorageValue]:
    """Several batteries are valued as one, and each has its share of every layer."""
    batteries, hours = problem.site.plant.batteries, problem.timeline.step_hours
    whole, count = pooled(batteries), min(round(_HOURS / hours), problem.timeline.count - 1)
    errors_kw, chances = cases.errors_kw(count + 1)
    # The first case has no error. The plan already counts that one, so it is taken off the rest.
    errors_kw = np.vstack([np.zeros(count + 1), errors_kw])
    grid_kw = cases.mean_kw[1 : count + 1] + errors_kw[:, 1:]
    # The battery has taken up the present interval's error by then.
    charges = whole.usable_kwh * _EDGES - hours * np.maximum(errors_kw[:, :1], 0)
    usd = np.zeros(len(_EDGES))
    for terms in problem.peaks.values():
        spans = zip(terms.covers[:, 1 : count + 1], terms.lowest_kw, terms.price, strict=True)
        for covers, floor_kw, price in spans:
            if price and covers.any():
                peaks_kw = _lowest_peaks_kw(whole, hours, grid_kw, covers, floor_kw, charges)
                usd += price * (chances @ peaks_kw[1:] - peaks_kw[0])
    slopes = -np.diff(usd) / (whole.usable_kwh * np.diff(_EDGES))
    prices = np.maximum.accumulate(slopes[::-1])[::-1].clip(0)
    return {b.name: StorageValue(b.usable_kwh * np.diff(_EDGES), prices) for b in batteries}
