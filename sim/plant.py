"""The simulated plant over a scenario: the other end of both the backtest and `cefctl plant`."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np

from controller.market.cbp.events import Event
from controller.model.plan import Dispatch
from controller.plant.availability import output_range
from controller.plant.machines import SIDES
from controller.plant.thermostat import ThermostatDay, load_factors
from sim.physics import Demand, Response, respond
from sim.scenario import Scenario


class SimulatedPlant:
    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.levels_kwh = dict(scenario.site.plant.initial_levels)
        self.responses: list[Response] = []
        self.conditions = scenario.conditions
        """The scenario's, less what thermostat days save."""
        self.thermostat_days: list[ThermostatDay] = []
        self._in_service = {
            group.name: output_range(
                group, scenario.overrides, scenario.timeline, scenario.conditions.air
            ).most_kw
            for group in scenario.site.plant.groups
        }

    @property
    def now(self) -> int:
        return self.scenario.start + len(self.responses) * self.scenario.timeline.step_seconds

    @property
    def is_finished(self) -> bool:
        return self.now >= self.scenario.end

    def announced_events(self) -> tuple[Event, ...]:
        site = self.scenario.site
        return site.cbp.announced(self.scenario.events, self.now, site.timezone) if site.cbp else ()

    def raise_thermostats(self, days: Iterable[ThermostatDay]) -> None:
        """From now on, the cooling load falls on these days by the site's likely reduction.
        Days that it has already been given change nothing."""
        rules, known = self.scenario.site.thermostat, {day.end for day in self.thermostat_days}
        new = [replace(d, start=max(d.start, self.now)) for d in days if d.end not in known]
        if rules and new:
            self.thermostat_days += new
            left = load_factors(self.thermostat_days, self.scenario.timeline, rules.reduction)
            usual = self.scenario.conditions
            self.conditions = replace(usual, cooling=left * usual.cooling)

    def demand(self) -> Demand:
        """What the campus asks in the interval that starts now."""
        loads, row = self.conditions, len(self.responses)
        cooling, heating, electric = loads.cooling[row], loads.heating[row], loads.electric[row]
        return Demand(float(cooling), float(heating), float(electric), loads.air_at(row))

    def advance(self, setpoints_kw: Mapping[str, float]) -> Response:
        """Run one interval with these outputs, by group."""
        row = len(self.responses)
        response = respond(
            self.scenario.site.plant,
            setpoints_kw,
            self.levels_kwh,
            self.demand(),
            self.scenario.timeline.step_hours,
            {name: float(most[row]) for name, most in self._in_service.items()},
        )
        self.responses.append(response)
        self.levels_kwh = dict(response.level_kwh)
        return response

    def dispatch(self) -> Dispatch:
        """What the plant really did, once it is finished."""
        done, plant = self.responses, self.scenario.site.plant
        return Dispatch(
            timeline=self.scenario.timeline,
            conditions=self.conditions,
            output_kw={g.name: np.array([r.output_kw[g.name] for r in done]) for g in plant.groups},
            level_kwh={s: np.array([r.level_kwh[s] for r in done]) for s in plant.tanks},
            discharge_kw={s: np.array([r.discharge_kw[s] for r in done]) for s in plant.tanks},
            unmet_kw={side: np.array([r.unmet_kw[side] for r in done]) for side in SIDES},
            grid_kw=np.array([response.grid_kw for response in done]),
        )
