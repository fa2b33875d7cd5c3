"""Advice for outputs that a rule chose, with no solver: a fallback's or the timer's."""

from collections.abc import Mapping

import numpy as np

from controller.advice.decision import ControllerState
from controller.advice.record import Advice, Targets
from controller.advice.shortages import shortages
from controller.calendar import Array
from controller.forecast import Forecast
from controller.market.tariff import ALL_HOURS
from controller.plant.learning.estimate import PlantEstimate
from controller.plant.machines import SIDES, Air, Side
from controller.policy.fallback import latest_load
from controller.site import Site
from controller.staging.unplanned import stage_unplanned
from controller.state import Observations, State


def expected_loads(site: Site, seen: Observations, forecast: Forecast | None) -> dict[Side, float]:
    """In the present interval."""

    def load(side: Side) -> float:
        if forecast is not None:
            expected = float((forecast.cooling if side == "cooling" else forecast.heating).mean[0])
            if np.isfinite(expected):
                return expected
        return latest_load(site, seen, side)

    return {side: load(side) for side in SIDES}


def unplanned_advice(
    site: Site,
    seen: Observations,
    memory: ControllerState,
    state: State | None,
    asked_kw: Mapping[str, float],
    loads_kw: Mapping[Side, float],
    *,
    estimate: PlantEstimate,
    source: str,
    trouble: str = "",
) -> Advice:
    """`site` is as learned. With `trouble` it is a fallback. The explanation is left empty."""
    machines, output = stage_unplanned(site, seen, memory.machines, asked_kw, loads_kw)
    groups, present = site.plant.groups, site.interval(seen.now)
    lack = {side: loads_kw[side] - site.plant.made_kw(side, output) for side in SIDES}
    electric = seen.past["electric"].iloc[-24:].max() if "electric" in seen.past else np.nan
    grid = float(np.nan_to_num(electric)) + float(site.plant.drawn_kw(output, Air()))
    peak = state.peaks_kw[ALL_HOURS] if state else 0.0
    return Advice(
        time=seen.now,
        valid_until=present.end,
        quality="fallback" if trouble else "optimal",
        source=source,
        reason=trouble,
        output_kw={group.name: group.within_capacity(output[group.name]) for group in groups},
        discharge_kw={
            side: tank.within_rate(lack[side]) for side, tank in site.plant.tanks.items()
        },
        peak_to_date_kw=peak,
        grid_limit_kw=max(peak, grid),
        machines=machines,
        thermostat_days=memory.days_ahead(seen.now),
        issued_at=seen.now + seen.seconds_in,
        shortages=tuple(shortages(site.plant, present, _unmet_kw(site, seen, lack))),
        estimate=estimate,
        faults=memory.faults,
        targets=Targets(output, loads_kw, seen.levels_kwh, seen.now + seen.seconds_in, Air()),
    )


def _unmet_kw(site: Site, seen: Observations, lack_kw: Mapping[Side, float]) -> dict[Side, Array]:
    hours, unmet = site.control.step_minutes / 60, dict(lack_kw)
    for side, tank in site.plant.tanks.items():
        unmet[side] -= tank.most_discharge_kw(seen.levels_kwh.get(side, np.nan), hours)
    return {side: np.array([max(kw, 0.0)]) for side, kw in unmet.items()}
