"""Over a week of the generated campus, each named cause is taken out of the step's own inputs."""

from dataclasses import replace

import numpy as np
import pytest

from cefctl.inputs import load_scenario
from controller.advice.decision import ControllerState
from controller.cycle import Controller
from controller.market.programs.cbp.program import Cbp
from controller.market.tariff import DemandCharge
from sim.backtest.closed_loop import closed_loop
from sim.backtest.forecast_choice import ForecastChoice
from sim.campus.demo import demo_files
from sim.plant import SimulatedPlant

pytestmark = pytest.mark.slow


class Recording(Controller):
    def step(self, seen, memory):
        self.inputs = replace(seen, past=seen.past.copy()), memory
        return super().step(seen, memory)


def without(code, why, is_start, site, seen, forecast):
    """The site and the observations, with that cause gone."""
    side = "heating" if "hot tank" in why or "heating load" in why else "cooling"
    if code.startswith("tank"):
        tank = site.plant.tank(side)
        level = tank.min_kwh + (0.8 if is_start else 0.2) * tank.usable_kwh
        return site, replace(seen, levels_kwh={**seen.levels_kwh, tank.name: level})
    if code in ("cheap", "dear"):
        return site, replace(seen, ahead=seen.ahead.assign(price=seen.ahead["price"].mean()))
    if code.startswith("event"):
        return site, replace(seen, events=tuple(e for e in seen.events if e.end <= seen.now))
    if code == "baseline":
        return site.with_program(replace(site.program(Cbp), raise_baseline=False)), seen
    if code.startswith("peak"):
        site = site.with_program(replace(site.program(Cbp), peak_cap_kw=None))
        return replace(site, tariff=replace(site.tariff, demand_charges=(DemandCharge(),))), seen
    if code in ("load", "load_change", "capacity", "shortage_ahead"):
        load = forecast.loads[side].mean * (0.6 if is_start else 1.4)
        return site, replace(seen, ahead=seen.ahead.assign(**{side: load}))
    return site, seen


def test_taking_the_named_cause_away_changes_nine_in_ten_starts_and_stops(tmp_path):
    for name, text in demo_files().items():
        (tmp_path / name).write_text(text)
    files = (tmp_path / "site.toml", tmp_path / "history.csv")
    scenario = load_scenario(*files, "2025-07-11", "2025-07-18", tmp_path / "events.csv")
    site = scenario.site.with_control(horizon_hours=48)
    scenario = replace(scenario, site=site)
    forecaster = ForecastChoice("martingale").forecaster(site, scenario.history)
    controller = Recording(site, forecaster, previews=False)
    other = Controller(site, forecaster, previews=False, reasons_from=np.inf)
    changed, codes = [], set()
    for decision in closed_loop(SimulatedPlant(scenario), controller, sees_weather=True):
        (seen, memory), told = controller.inputs, decision.advice.explanation
        for machine in (m for m in decision.advice.machines if m.name in told.causes):
            if memory == ControllerState():  # nothing ran before the first step
                continue
            code = told.causes[machine.name]
            why = next(
                (w for w in told.why.split(", and for ")[1:] if w.startswith(machine.group)),
                told.why.split(", and for ")[0],
            )
            other.site, eased = without(code, why, machine.on, site, seen, decision.forecast)
            counts = (
                sum(m.on for m in advice.machines if m.group == machine.group)
                for advice in (other.step(eased, memory).advice, decision.advice)
            )
            changed.append(np.subtract(*counts) * (-1 if machine.on else 1) > 0)
            codes.add(code)
    assert len(changed) > 40 and np.mean(changed) >= 0.9
    assert {"cheap", "event", "tank_low"} <= codes
