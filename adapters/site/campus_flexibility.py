"""The estimates that the daemon publishes at every step, prepared once from the site file."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from adapters.files.flexibility.buildings import read_tested_stock
from adapters.files.flexibility.columns import errors_naming_files
from adapters.files.flexibility.inventory import read_inventory
from adapters.files.flexibility.setpoint import fit_event_models, read_events, read_portfolio
from adapters.site.flexibility import BuildingsSection, FlexibilitySection, SetpointSection
from controller.units import UnitSystem
from flexibility.arrays import Floats, step_of
from flexibility.buildings.study import SimilaritySettings
from flexibility.devices.inventory import Inventory
from flexibility.interval import Interval
from flexibility.setpoint.models import ResponseModel, fit_simulated
from flexibility.setpoint.population import KINDS
from flexibility.setpoint.portfolio import DEFAULT_CHANGE_C, Group, portfolio_capacity
from flexibility.setpoint.trials import steady_trials

DEVICE_HOURS = (0, 1, 2, 4)
HOUR = pd.Timedelta(hours=1)
Figures = dict[str, Any]


@dataclass(frozen=True)
class FlexibilityEstimator:
    thermostat_day: Interval | None = None
    """The fraction of the campus's cooling that a 2 F thermostat day saves."""
    portfolio: tuple[Group, ...] = ()
    change_c: float = DEFAULT_CHANGE_C
    inventory: Inventory | None = None

    @classmethod
    def prepare(cls, section: FlexibilitySection, zone: str) -> "FlexibilityEstimator":
        """Reads the files and fits the models. Raises `InputError`."""
        setpoint = section.setpoint
        return cls(
            _thermostat_day(section.buildings) if section.buildings else None,
            _portfolio(setpoint, zone) if setpoint else (),
            setpoint.change if setpoint else DEFAULT_CHANGE_C,
            read_inventory(section.devices.inventory) if section.devices else None,
        )

    def estimate(
        self,
        times: pd.DatetimeIndex,
        cooling_kw: Floats,
        outdoor_c: Floats,
        zone: str,
        units: UnitSystem,
    ) -> Figures:
        """Plain JSON under `buildings`, `setpoint` and `devices`, for those that are configured.

        `times` are the forecast's intervals, from the next one. Unknown figures are None. An
        estimate that fails is left out, and `errors` has its reason.
        """

        def local(values: Floats) -> pd.Series:
            return pd.Series(np.asarray(values, float), times.tz_convert(zone))

        parts: dict[str, Callable[[], Figures]] = {}
        if (fraction := self.thermostat_day) is not None:
            parts["buildings"] = lambda: _buildings(fraction, local(cooling_kw), units)
        if self.portfolio:
            parts["setpoint"] = lambda: self._setpoint(local(outdoor_c), units)
        if (inventory := self.inventory) is not None:
            parts["devices"] = lambda: _devices(inventory)
        figures: Figures = {}
        for name, part in parts.items():
            try:
                figures[name] = part()
            except Exception as error:  # the other estimates are still published
                figures.setdefault("errors", {})[name] = f"{type(error).__name__}: {error}"
        return figures

    def _setpoint(self, outdoor_c: pd.Series, units: UnitSystem) -> Figures:
        hourly = _by_hour(outdoor_c)
        capacities = portfolio_capacity(self.portfolio, hourly, self.change_c)
        degree = units.outdoor
        figures: Figures = {f"change_{degree.suffix}": _number(self.change_c / degree.size)}
        series: Figures = {"time": _stamps(hourly)}
        for direction, capacity in capacities.items():
            now = capacity.groups.iloc[0]
            figures[f"{direction}_kw"] = _bounds(Interval(*capacity.total.iloc[0]))
            figures[f"{direction}_unknown"] = list(now.index[now.isna()])
            totals = capacity.total.items()
            series[f"{direction}_kw"] = {end: list(map(_number, kw)) for end, kw in totals}
        return figures | {"hourly": series}


def _thermostat_day(section: BuildingsSection) -> Interval:
    tested = read_tested_stock(section.experiments, section.features, section.feature_weights)
    with errors_naming_files(section.features):
        likeness = SimilaritySettings(section.alpha, section.weights, tested.weights)
        return likeness.response(tested.fits, tested.stock).reduction(tested.stock.typical_loads())


def _portfolio(section: SetpointSection, zone: str) -> tuple[Group, ...]:
    def simulate(kind: str) -> ResponseModel:
        trials = steady_trials(KINDS[kind], (-section.change, section.change))
        return fit_simulated(KINDS[kind], trials)

    measured = {}
    if path := section.events:
        events = read_events(path, zone)
        measured = {kind: fit_event_models(path, rows)[0] for kind, rows in events.items()}
    return tuple(read_portfolio(section.portfolio, measured, simulate))


def _buildings(fraction: Interval, cooling_kw: pd.Series, units: UnitSystem) -> Figures:
    hourly, flow, stored = _by_hour(cooling_kw), units.of("cooling"), units.stored("cooling")
    shown = flow.show(hourly)
    next_day = cooling_kw[cooling_kw.index < cooling_kw.index[0] + 24 * HOUR]
    energy = next_day.sum(skipna=False) * (step_of(cooling_kw.index) / HOUR)
    shares = fraction.as_dict().items()
    shed = {end: [_number(share * load) for load in shown] for end, share in shares}
    return {
        "reduction_percent": _bounds(fraction.scaled(100)),
        f"shed_{flow.suffix}": _bounds(fraction.scaled(shown.iloc[0])),
        f"shed_24h_{stored.suffix}": _bounds(fraction.scaled(stored.show(energy))),
        "hourly": {"time": _stamps(hourly), f"shed_{flow.suffix}": shed},
    }


def _devices(inventory: Inventory) -> Figures:
    return {
        "shed_kw": {f"{h}h": _bounds(inventory.likely_reduction_kw(h)) for h in DEVICE_HOURS},
        "most_kw": {f"{h}h": _number(inventory.reduction_kw(h)) for h in DEVICE_HOURS},
    }


def _by_hour(series: pd.Series) -> pd.Series:
    return series.resample(HOUR, origin="start").mean()


def _stamps(series: pd.Series) -> list[str]:
    return [time.isoformat() for time in series.index]


def _number(value: float) -> float | None:
    return round(float(value), 2) if np.isfinite(value) else None


def _bounds(interval: Interval) -> dict[str, float | None]:
    return {end: _number(value) for end, value in interval.as_dict().items()}
