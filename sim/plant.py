"""The simulated plant over a scenario: the other end of both the backtest and `cefctl plant`."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from controller.calendar import Array
from controller.market.programs.events import Event
from controller.market.programs.interface import announced
from controller.model.plan import Dispatch
from controller.plant.availability import overridden
from controller.plant.loads import Conditions
from controller.plant.machines import NOISE, Group
from controller.plant.merit_order import cheapest_setpoints
from controller.plant.thermostat import ThermostatDay, ThermostatRules, load_factors
from controller.plant.weather import Air
from controller.staging.records import MachineSetpoint
from sim.physics import Demand, Response, StorageCommands, respond
from sim.scenario import Scenario
from sim.sensors import Sensors

_RELIEVED = ThermostatRules.network


@dataclass(frozen=True)
class SimulatedDispatch(Dispatch):
    readings_kw: Array
    """The grid load in each reading's interval."""


class SimulatedPlant:
    """It advances by one reading's interval at a time, which is a step unless the true plant is
    read more often."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario, self.truth = scenario, scenario.true_plant
        self.levels_kwh = dict(self.truth.plant.initial_levels)
        self.sensors = Sensors(self.truth)
        self.responses: list[Response] = []
        self._resting_until: dict[str, list[float]] = {}
        self.thermostat_days: list[ThermostatDay] = []
        self._load_left = np.ones(scenario.timeline.count)
        outages = (*scenario.overrides, *self.truth.trips)
        self._is_out = {
            group.name: overridden(group, outages, scenario.readings)[0]
            for group in self.truth.plant.groups
        }
        if self.truth.has_feedback:
            for group in self.truth.plant.groups:
                self.sensors.report(group, {}, self._able(group), self.now)

    @property
    def now(self) -> int:
        return self.scenario.start + len(self.responses) * self.scenario.readings.step_seconds

    @property
    def steps_done(self) -> int:
        return len(self.responses) // self.scenario.readings_per_step

    @property
    def step_start(self) -> int:
        return self.scenario.start + self.steps_done * self.scenario.timeline.step_seconds

    @property
    def is_finished(self) -> bool:
        return self.now >= self.scenario.end

    @property
    def conditions(self) -> Conditions:
        """The scenario's conditions, less what thermostat days save."""
        usual = self.scenario.conditions
        relieved = {_RELIEVED: self._load_left * usual.loads[_RELIEVED]}
        return replace(usual, loads={**usual.loads, **relieved})

    def announced_events(self) -> tuple[Event, ...]:
        site = self.scenario.site
        return announced(site.programs, self.scenario.events, self.now, site.timezone)

    def raise_thermostats(self, days: Iterable[ThermostatDay]) -> None:
        """From the next whole step on, the cooling load falls on these days by the site's likely
        reduction. Days that it has already been given change nothing."""
        rules, known = self.scenario.site.thermostat, {day.end for day in self.thermostat_days}
        timeline = self.scenario.timeline
        first = self.now + (timeline.start - self.now) % timeline.step_seconds
        new = [replace(d, start=max(d.start, first)) for d in days if d.end not in known]
        if rules and new:
            self.thermostat_days += new
            self._load_left = load_factors(self.thermostat_days, timeline, rules.reduction)

    def demand(self) -> Demand:
        """The campus's loads in the interval that starts now."""
        conditions, row = self.scenario.reading_conditions, len(self.responses)
        loads = {n: float(conditions.loads[n][row]) for n in self.truth.plant.reported}
        loads[_RELIEVED] *= float(self._load_left[self.steps_done])
        electric, solar = float(conditions.electric[row]), float(conditions.solar_kw[row])
        return Demand(loads, electric, conditions.air_at(row), solar)

    def following_load(self) -> dict[str, float]:
        """The setpoints that would make exactly the present loads. Generators carry on."""
        demand, shares = self.demand(), self.truth.output_shares
        last = self.responses[-1].output_kw if self.responses else None
        followed = cheapest_setpoints(
            self.truth.plant, demand.loads_kw, demand.air, generated_kw=last
        )
        return {name: kw / shares.get(name, 1.0) for name, kw in followed.items()}

    def _able(self, group: Group) -> list[str]:
        row = min(len(self.responses), self.scenario.readings.count - 1)
        is_out = self._is_out[group.name][:, row]
        return [name for name, out in zip(group.runs_on, is_out, strict=True) if not out]

    def _commanded_on(
        self, group: Group, kw: float, machines: Sequence[MachineSetpoint]
    ) -> list[str]:
        """Given only the group's output, the plant's own controls start machines that can run."""
        named = [machine.name for machine in machines if machine.on and machine.is_in(group)]
        if named or kw <= 0:
            return named
        return self._able(group)[: max(int(group.machines_needed(kw)), 1)]

    def advance(
        self,
        setpoints_kw: Mapping[str, float],
        machines: Sequence[MachineSetpoint] = (),
        storage: StorageCommands = StorageCommands(),  # noqa: B008
    ) -> Response:
        """Run until the next reading with these outputs, by group, shared among the machines that
        are commanded on. No other machine takes over the share of one that has tripped."""
        plant, demand = self.truth.plant, self.demand()
        asked, most, running, order = {}, {}, {}, {}
        for group in plant.groups:
            name, able = group.name, self._able(group)
            kw = setpoints_kw[name] * self.truth.output_shares.get(name, 1.0)
            size = group.machine_kw * float(group.capacity_share(demand.air))
            commanded = self._commanded_on(group, kw * group.machine_kw / size, machines)
            on = [machine for machine in commanded if machine in able]
            resting = sum(until > self.now for until in self._resting_until.get(name, ()))
            on = on[: max(len(able) - resting, 0)]
            asked[name] = min(kw * (len(on) / max(len(commanded), 1)), len(on) * size)
            most[name], running[name] = len(able) * size, len(on)
            order[name] = [*on, *(machine for machine in able if machine not in on)]
        hours = self.scenario.readings.step_hours
        response = respond(plant, asked, self.levels_kwh, demand, hours, most, running, storage)
        self._rest_stopped_generators(running, response)
        self.responses.append(response)
        self.levels_kwh = dict(response.level_kwh)
        self.sensors.read(demand, response)
        if self.truth.has_feedback:
            self._report(order, response, demand.air)
        return response

    def _rest_stopped_generators(self, commanded: Mapping[str, int], response: Response) -> None:
        """One that the plant's own controls had to stop keeps its minimum rest."""
        for group in self.truth.plant.generators if self.responses else ():
            name, until = group.name, self.now + 60 * group.min_rest_minutes
            stopped = (
                min(commanded[name], self.responses[-1].running[name]) - response.running[name]
            )
            self._resting_until.setdefault(name, []).extend([until] * stopped)

    def _report(self, order: Mapping[str, list[str]], response: Response, air: Air) -> None:
        """`order` has each group's machines, with those that were commanded on first."""
        ran: dict[str, list[float]] = {}
        for group in sorted(self.truth.plant.groups, key=lambda group: not group.machines_of):
            count, output = response.running[group.name], response.output_kw[group.name]
            count *= output > NOISE * group.machine_kw  # a solver's zero starts no machine
            each = np.array([output, group.drawn_kw(output, air, count)]) / max(count, 1)
            idle = [name for name in order[group.name] if name not in ran]
            ran |= dict.fromkeys(idle[:count], each.tolist())
            self.sensors.report(group, ran, self._able(group), self.now)

    def dispatch(self) -> SimulatedDispatch:
        """What the plant really did in each step, once it is finished."""
        done, scenario = self.responses, self.scenario
        per_step = scenario.readings_per_step
        ends = done[per_step - 1 :: per_step]

        def means(values: list[float]) -> Array:
            return np.asarray(np.reshape(values, (-1, per_step)).mean(axis=1))

        def by_key(field: str) -> dict[Any, Array]:
            rows = [getattr(response, field) for response in done]
            return {key: means([row[key] for row in rows]) for key in rows[0]}

        return SimulatedDispatch(
            timeline=scenario.timeline,
            conditions=self.conditions,
            output_kw=by_key("output_kw"),
            level_kwh={n: np.array([r.level_kwh[n] for r in ends]) for n in self.levels_kwh},
            discharge_kw=by_key("discharge_kw"),
            unmet_kw=by_key("unmet_kw"),
            grid_kw=means([response.grid_kw for response in done]),
            rejected_kw=by_key("rejected_kw"),
            running=by_key("running"),
            solar_used_kw=means([response.solar_used_kw for response in done]),
            readings_kw=np.array([response.grid_kw for response in done]),
        )
