"""A finished sweep: its rows, its quartiles and its caveats."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from controller.calendar import Array
from controller.market.programs.cbp.program import Cbp
from sim.backtest.historian import prices_caveat
from sim.backtest.learned_plant import true_plant_notes
from sim.backtest.references import ReferenceCases, optimal_dispatch
from sim.scenario import Scenario
from sim.sweep.grid import Grid, Setting, trial_of, with_bid
from sim.sweep.trial import Figures, RunTrials

QUARTILES = ("q1", "median", "q3")
_COPIED = ("net_usd", "energy_usd", "demand_usd", "cbp_usd", "peak_kw", "worst_delivery")
_LEARNED = ("learned_plant_kw", "true_plant_kw")


def quartiles(values: Any) -> Array:
    """The quartiles over the first axis. They are NaN where a figure does not apply."""
    return np.quantile(np.array(values, dtype=float), [0.25, 0.5, 0.75], axis=0)


@dataclass(frozen=True)
class Sweep:
    scenario: Scenario
    grid: Grid
    figures: list[Figures]
    """The figures of each of `grid.runs`."""
    references: Mapping[float | None, ReferenceCases]

    def _measures(self, setting: Setting, figures: Figures) -> Figures:
        units, references = self.scenario.site.units, self.references[setting.bid_kw]
        networks = self.scenario.site.plant.reported
        unmet = {
            f"unmet_{network}_{unit.suffix}": unit.show(figures[f"unmet_{network}_kwh"])
            for network in networks
            for unit in [units.stored(network)]
        }
        return {
            **{name: figures[name] for name in _COPIED},
            "above_bound_usd": figures["net_usd"] - references.optimum.net_usd,
            **{f"lost_{n}_hours": figures[f"lost_{n}_hours"] for n in networks},
            **unmet,
            "troubled_steps": figures["troubled_steps"],
            **{name: figures[name] for name in _LEARNED if name in figures},
        }

    @cached_property
    def _by_setting(self) -> dict[Setting, list[Figures]]:
        grouped = defaultdict(list)
        for (setting, _), figures in zip(self.grid.runs, self.figures, strict=True):
            grouped[setting].append(figures | self._measures(setting, figures))
        return grouped

    def quartiles(self, setting: Setting, measure: str) -> Array:
        return quartiles([figures[measure] for figures in self._by_setting[setting]])

    def rows(self) -> pd.DataFrame:
        """The contents of `trials.csv`."""
        runs = zip(self.grid.runs, self.figures, strict=True)
        rows = [asdict(s) | {"seed": seed} | self._measures(s, found) for (s, seed), found in runs]
        return pd.DataFrame(rows).round(4)

    @property
    def notes(self) -> list[str]:
        notes = [
            "The forecasts are the true future loads plus random error (the martingale model).",
            prices_caveat(self.scenario.site),
            *true_plant_notes(self.scenario),
            *undeliverable_bids(self.references),
        ]
        if self.scenario.truth:
            learned, true = (np.median([f[name] for f in self.figures]) for name in _LEARNED)
            notes.append(
                f"By the end of the median trial, the controller put the plant's mean power at "
                f"{learned:,.0f} kW, and it was {true:,.0f} kW."
            )
        if troubled := sum(figures["troubled_steps"] > 0 for figures in self.figures):
            notes.append(f"{troubled} of the trials had steps that were degraded or fell back.")
        optima = [references.optimum for references in self.references.values()]
        if any(hour.is_estimated for optimum in optima for hour in optimum.event_hours):
            notes.append("Some baselines reach back before the window. Those days are estimated.")
        return [note for note in notes if note]

    @cached_property
    def summary(self) -> dict[str, Any]:
        """The contents of `summary.json`."""
        scenario, settings = self.scenario, self.grid.settings
        measures = list(self._measures(settings[0], self.figures[0]))

        def spread(setting: Setting, measure: str) -> dict[str, float]:
            return dict(zip(QUARTILES, self.quartiles(setting, measure).round(4), strict=True))

        return {
            "site": scenario.site.name,
            "start": scenario.site.time_text(scenario.start),
            "end": scenario.site.time_text(scenario.end),
            "trials": self.grid.trials,
            "seed": self.grid.seed,
            "plant_differed": scenario.truth is not None,
            "settings": [
                asdict(setting) | {measure: spread(setting, measure) for measure in measures}
                for setting in settings
            ],
            "notes": self.notes,
        }


def undeliverable_bids(references: Mapping[float | None, ReferenceCases]) -> list[str]:
    notes = []
    for bid_kw, measured in references.items():
        program, worst = measured.scenario.site.program(Cbp), measured.optimum.worst_delivery
        if program and worst is not None and worst < program.cliff_ratio:
            bid = "the site's nomination" if bid_kw is None else f"a bid of {bid_kw:,.0f} kW"
            notes.append(
                f"The plant cannot deliver {bid}: even with every load and event known in "
                f"advance, its worst event hour reaches {worst:.0%} of it. Bid less."
            )
    return notes


def run_sweep(
    scenario: Scenario,
    grid: Grid,
    run_trials: RunTrials,
    warn: Callable[[str], None] = lambda message: None,
) -> Sweep:
    """`warn` is called for each undeliverable bid before the trials begin."""
    bidding = {bid: with_bid(scenario, bid) for bid in grid.bid_kw}
    references = {bid: ReferenceCases(s, optimal_dispatch(s)) for bid, s in bidding.items()}
    for message in undeliverable_bids(references):
        warn(message)
    figures = run_trials([trial_of(scenario, setting, seed) for setting, seed in grid.runs])
    return Sweep(scenario, grid, figures, references)
