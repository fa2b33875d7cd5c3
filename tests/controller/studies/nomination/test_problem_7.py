"""The planner against the paper's deterministic problem, written out here on its own."""

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest

from tests.support.planning import flat_history, write_rows, write_site

TANK, PENALTY = 12.0, 1e4


def uneven_history():
    history, random = flat_history(), np.random.default_rng(3)
    afternoon = np.sin((history.index.hour.to_numpy() - 9) * np.pi / 12)
    history["cooling_kw"] *= 1 + 0.4 * afternoon + np.repeat(random.uniform(-0.2, 0.2, 61), 24)
    history["electric_kw"] += 500 * afternoon + random.uniform(-100, 100, len(history))
    history["price_usd_kwh"] += 0.03 * afternoon
    return history


def solve_in_mw(history, event_days, caps=None):
    """The cost in thousands of USD, the bid and the two peaks."""
    times, count = history.index, len(history)
    made, level = cp.Variable(count, bounds=[0, 8]), cp.Variable(count + 1, bounds=[0, TANK])
    peaks, bid = cp.Variable(2), cp.Variable(nonneg=True)
    grid = history.electric_kw.to_numpy() / 1000 + 0.25 * made
    rules = [cp.diff(level) == made - history.cooling_kw.to_numpy() / 1000]
    rules += [level[0] == TANK / 2, level[-1] >= TANK / 2]
    rules += [grid[times.month == month] <= peaks[month - 6] for month in (6, 7)]
    rules += [bid == 0] if caps is None else [peaks <= caps]
    cost = history.price_usd_kwh.to_numpy() @ grid + 2 * cp.sum(peaks) - 20 * bid
    quiet = (times.day_of_week < 5) & ~times.strftime("%F").isin(["2025-07-04", *event_days])
    for day in event_days:
        for hour in range(14, 18):
            now = times.get_loc(pd.Timestamp(f"{day} {hour}:00", tz=times.tz))
            baseline = np.flatnonzero((quiet & (times.hour == hour))[:now])[-10:]
            cost += PENALTY * cp.square(cp.mean(grid[baseline]) - grid[now] - bid)
    return cp.Problem(cp.Minimize(cost), rules).solve(cp.CLARABEL), bid.value, peaks.value


def test_one_scenario_equals_the_deterministic_problem(cefctl, tmp_path):
    history = uneven_history()
    files = ["--site", write_site(tmp_path, tank=1000 * TANK), "--out", tmp_path / "out"]
    files += ["--data", write_rows(tmp_path / "history.csv", history)]
    found = cefctl("nominate", *files, "--years", 2025, "--months", "jul", "--json").json

    natural_cost, _, natural_peaks = solve_in_mw(history, [])
    cost, bid, _ = solve_in_mw(history, found["scenarios"][0]["event_days"], 1.15 * natural_peaks)

    assert bid > 0.5
    assert found["nomination_kw"]["jul"] == pytest.approx(1000 * bid, abs=2)
    assert found["expected_gain_usd"] == pytest.approx(1000 * (natural_cost - cost), rel=2e-3)
