"""One backtest, reduced to figures that can be saved and sent between machines."""

import hashlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path
from typing import Any

import pandas as pd
from threadpoolctl import threadpool_limits

from controller.calendar import DAY, Array, Timeline, month_span
from controller.market.tariff import ALL_HOURS
from controller.model.plan import Dispatch
from controller.site import Site
from forecasting.forecaster import Forecaster
from forecasting.martingale import MartingaleLoads, error_sigmas
from forecasting.types import BANDS
from sim.backtest.closed_loop import backtest
from sim.backtest.forecast_choice import ForecastChoice
from sim.backtest.learned_plant import comparisons
from sim.backtest.score import Score, score
from sim.scenario import Scenario

Figures = dict[str, Any]
_SOURCES = ("controller/**/*.py", "forecasting/**/*.py", "sim/**/*.py")


@dataclass(frozen=True)
class PartialErrors(ForecastChoice):
    """Martingale errors on these loads, and perfect forecasts of the others."""

    loads: tuple[str, ...] = BANDS

    def forecaster(self, site: Site, truth: pd.DataFrame) -> Forecaster:
        sigmas = error_sigmas(truth, self.error)
        chosen = {load: sigmas[load] for load in self.loads}
        return Forecaster(MartingaleLoads(truth, chosen, self.seed))


@cache
def code_digest() -> str:
    """A hash of the source that decides a trial's result. A version number would miss local
    edits."""
    root = Path(__file__).parents[2]
    paths = sorted(path.as_posix() for pattern in _SOURCES for path in root.glob(pattern))
    source = "".join(Path(path).read_text(encoding="utf-8") for path in paths)
    return hashlib.sha256(source.encode()).hexdigest()


@dataclass(frozen=True)
class Trial:
    scenario: Scenario
    choice: ForecastChoice

    @cached_property
    def key(self) -> str:
        """A hash of everything that the result depends on."""
        run, history = self.scenario, self.scenario.history
        rest = (list(history.columns), history.index[0].timestamp(), run.truth)
        inputs = (run.site, run.start, run.end, run.events, run.overrides, self.choice, rest)
        digest = hashlib.sha256(repr((code_digest(), inputs)).encode())
        digest.update(history.to_numpy(float).tobytes())
        return digest.hexdigest()[:24]


RunTrials = Callable[[Sequence[Trial]], list[Figures]]


def daily_peaks_to_date(timeline: Timeline, grid_kw: Array) -> list[float]:
    """The month's highest load so far, at the end of each day."""
    so_far = pd.Series(grid_kw).groupby(timeline.month_count).cummax()
    return [round(kw, 1) for kw in so_far.groupby(timeline.clock // DAY).last()]


def _months(dispatch: Dispatch, scored: Score) -> dict[str, Figures]:
    timeline, months = dispatch.timeline, {}
    for name, month in scored.by_month.items():
        inside = timeline.between(*month_span(name, timeline.zone))
        unmet = {n: timeline.step_hours * kw[inside].sum() for n, kw in dispatch.unmet_kw.items()}
        months[name] = {
            "net_usd": month.net_usd,
            **{f"unmet_{network}_kwh": float(kwh) for network, kwh in unmet.items()},
            "payment_share": month.bids[0].share if month.bids else None,
            "ratios": [hour.ratio for hour in month.event_hours],
        }
    return months


def run_trial(trial: Trial) -> Figures:
    # More threads would only compete with the other workers, and change the order of sums.
    threadpool_limits(1)
    outcome = backtest(trial.scenario, trial.choice)
    dispatch = outcome.dispatch
    scored = score(trial.scenario, dispatch, bids=trial.scenario.site.control.policy != "timer")
    means_kw = {network: float(kw.mean()) for network, kw in dispatch.conditions.loads.items()}
    learned: Figures = {}
    if trial.scenario.truth:
        whole = comparisons(trial.scenario, dispatch, outcome.advice[-1].estimate)[-1]
        learned = {"learned_plant_kw": whole.learned, "true_plant_kw": whole.true}
    return learned | {
        "net_usd": scored.net_usd,
        "energy_usd": scored.total("energy_usd"),
        "demand_usd": scored.total("demand_usd"),
        "cbp_usd": scored.cbp_usd,
        "peak_kw": max(bill.peaks_kw[ALL_HOURS] for bill in scored.bills),
        "worst_delivery": scored.worst_delivery,
        **{f"lost_{n}_hours": kwh / (means_kw[n] or 1.0) for n, kwh in scored.unmet_kwh.items()},
        **{f"unmet_{network}_kwh": kwh for network, kwh in scored.unmet_kwh.items()},
        "troubled_steps": outcome.qualities.total() - outcome.qualities["optimal"],
        "daily_peak_kw": daily_peaks_to_date(dispatch.timeline, dispatch.grid_kw),
        "months": _months(dispatch, scored),
    }
