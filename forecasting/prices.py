"""The expected value of the price that will be billed."""

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from forecasting.seasonal import complete, completed
from forecasting.series import DAY, HOUR, WEEK, column, step_seconds
from forecasting.types import Array

_FIT_SECONDS = 8 * WEEK
_LEAD_HOURS = np.array([0, 1, 2, 3, 5, 8, 12, 23])
_LAST_HOUR = 48
"""By this lead the latest spreads say nothing, and only the long-run mean is left."""
_MEMORY_HOURS = (4.0, 24.0)
_LARGEST_SPREAD = 10.0
"""In typical spreads. Spikes belong in the mean, but one alone must not decide the fit."""
_PRIOR_HOURS = 20.0
_USUAL_PERSISTENCE = 0.5
"""The share of a spread that is left after an hour, until the site's own prices show otherwise."""


def expected_price(past: pd.DataFrame, ahead: pd.DataFrame) -> Array:
    """A `price` in `ahead` takes priority. The rest is the day-ahead price plus the expected
    spread, or the price's usual profile if no day-ahead price has come for a day."""
    published, step = column(ahead, "price"), step_seconds(ahead)
    if np.isfinite(published).all():
        return published
    before, after = column(past, "day_ahead")[-_FIT_SECONDS // step :], column(ahead, "day_ahead")
    billed = column(past, "price")[-_FIT_SECONDS // step :]
    is_live = np.isfinite(after).any() or np.isfinite(before[-DAY // step :]).any()
    if not is_live and (np.isfinite(billed).any() or np.isfinite(published).any()):
        return completed(past, ahead, "price", weekly=True)
    day_ahead = np.concatenate([before, complete(before, after, step, weekly=True)])
    # Prices that are already known for the first intervals count as the latest readings.
    known = int(np.isfinite(published).argmin())
    billed = np.concatenate([billed, published[:known]])
    expected = day_ahead[len(billed) :] + _expected_spread(billed, day_ahead, step)
    return np.where(np.isfinite(published), published, np.append(published[:known], expected))


def _expected_spread(billed: Array, day_ahead: Array, step: int) -> Array:
    """The real-time price less the day-ahead one, for the rows of `day_ahead` after `billed`.

    Each lead has a ridge regression on the latest spread and on its recent averages.
    """
    now, hours = len(billed), step / HOUR
    lead_hours = np.arange(len(day_ahead) - now) * hours
    spread = billed - day_ahead[:now]
    known = np.isfinite(spread)
    if not spread[known].any():
        return np.zeros(len(lead_hours))
    # Spreads are wider when prices are high.
    level = np.abs(day_ahead[:now][known]).mean() or np.abs(spread[known]).mean()
    scale = np.abs(day_ahead) + level / 2
    scale *= np.abs(spread / scale[:now])[known].mean()
    target = np.where(known, spread / scale[:now], 0.0).clip(-_LARGEST_SPREAD, _LARGEST_SPREAD)
    # A spike says little more about the next hours than a spread of half its size does.
    latest = np.arcsinh(target)
    decays = np.exp(-hours / np.array(_MEMORY_HOURS))
    averages = [lfilter([1 - decay], [1.0, -decay], latest) for decay in decays]
    features = np.column_stack([np.ones(now), latest, *averages])
    # Real-time prices may arrive late, so the forecast starts from the last one that has.
    last = int(np.flatnonzero(known)[-1])
    leads = np.unique([*_LEAD_HOURS * HOUR // step, 1])
    penalty, values = _PRIOR_HOURS / hours, []
    for lead in leads + 1:
        rows = features[:-lead] * (known[:-lead] & known[lead:])[:, None]
        prior = np.array([0.0, _USUAL_PERSISTENCE ** (lead * hours), 0.0, 0.0])
        matrix = rows.T @ rows + penalty * np.eye(len(prior))
        fit = np.linalg.solve(matrix, rows.T @ target[lead:] + penalty * prior)
        values.append(features[last] @ fit)
    long_run = target.sum() / (known.sum() + penalty)
    lead_hours += (now - 1 - last) * hours
    expected = np.interp(lead_hours, [*leads * hours, _LAST_HOUR], [*values, long_run])
    return np.asarray(scale[now:] * expected)
