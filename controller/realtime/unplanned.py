"""Advice for outputs that a fallback rule or the timer chose without a solver."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from controller.advice.decision import ControllerState
from controller.advice.record import Advice, Targets
from controller.advice.shortages import shortages
from controller.calendar import DAY
from controller.market.tariff import ALL_HOURS
from controller.plant.electrical import LocalLimits
from controller.plant.learning.estimate import PlantEstimate
from controller.plant.loads import column
from controller.policy.local_limits import connection_limits
from controller.realtime.rules import Expected
from controller.site import Site
from controller.staging.unplanned import stage_unplanned
from controller.state import Observations, State


def unplanned_advice(
    site: Site,
    seen: Observations,
    memory: ControllerState,
    state: State | None,
    asked_kw: Mapping[str, float],
    present: Expected,
    estimate: PlantEstimate,
    source: str,
    trouble: str = "",
) -> Advice:
    """`site` holds the learned plant, and `trouble` marks a fallback. The caller explains it."""
    plant, interval, loads, air = site.plant, site.interval(seen.now), present.loads_kw, present.air
    machines, output = stage_unplanned(site, seen, memory.machines, asked_kw, loads, air)
    lack = {network: load - plant.made_kw(network, output) for network, load in loads.items()}
    give = {n: plant.tank_limits_kw(n, seen.levels_kwh, interval.step_hours)[1] for n in lack}
    unmet = {network: np.array([max(kw - give[network], 0.0)]) for network, kw in lack.items()}
    last_day = column(seen.past, "electric")[-DAY // interval.step_seconds :]
    campus_kw = float(np.fmax.reduce(last_day, initial=0.0))
    grid = campus_kw + float(plant.drawn_kw(output, air))
    issued_at = seen.now + seen.seconds_in
    peak = state.peaks_kw[ALL_HOURS] if state else 0.0
    return Advice(
        time=seen.now,
        valid_until=interval.end,
        quality="fallback" if trouble else "optimal",
        source=source,
        reason=trouble,
        output_kw={g.name: g.within_capacity(output[g.name]) for g in plant.groups},
        discharge_kw=plant.discharges_kw(loads, output, {}),
        local_limits=replace(connection_limits(plant, campus_kw), battery_export_kw=0.0),
        peak_to_date_kw=peak,
        grid_limit_kw=max(peak, grid),
        machines=machines,
        thermostat_days=memory.days_ahead(seen.now),
        issued_at=issued_at,
        shortages=tuple(shortages(plant, interval, unmet)),
        estimate=estimate,
        faults=memory.faults,
        targets=Targets(output, loads, seen.levels_kwh, issued_at, air, price=present.price),
    )


def with_battery_commands(
    advice: Advice, discharge_kw: Mapping[str, float], limits: LocalLimits
) -> Advice:
    flows = {**advice.discharge_kw, **discharge_kw}
    targets = advice.targets and replace(
        advice.targets, discharge_kw=flows, battery_import_kw=limits.battery_import_kw
    )
    return replace(advice, discharge_kw=flows, local_limits=limits, targets=targets)
