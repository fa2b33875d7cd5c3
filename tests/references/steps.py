"""Control steps with their inputs and their outcome, to show that a change keeps the behaviour.

Closed loops drift apart over rounding errors, so each step is repeated from its recorded inputs.

    python -m tests.references.steps record            renews the small set that the tests use
    python -m tests.references.steps record FOLDER     records two days of steps, a week ahead
    python -m tests.references.steps compare FOLDER    repeats those, and prints the differences
"""

import lzma
import sys
import tempfile
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from adapters.site import load_site
from adapters.store import codec
from cefctl.inputs import load_scenario
from controller.advice.decision import ControllerState
from controller.cycle import Controller
from controller.policy.costing import Costing
from controller.state import Observations
from forecasting.types import BANDS, Band, Forecast
from sim.backtest.forecast_choice import ForecastChoice
from sim.backtest.historian import BacktestHistorian
from sim.campus.generated import campus_history
from sim.plant import SimulatedPlant
from tests.references.plants import EVENTS, SITES

RECORDED = Path(__file__).parent / "recorded"
BAND = ("mean", "sigma", "cumulative_sigma", "low", "high")
SERIES = ("price", "outdoor", "carbon", "wet_bulb")
# The morning before an event, and an hour within it.
TESTED_HOURS = (30, 39)


@dataclass(frozen=True)
class Step:
    seen: Observations
    memory: ControllerState
    forecast_columns: pd.DataFrame
    cost_usd: float = 0.0
    output_kw: Mapping[str, float] | None = None
    running: tuple[str, ...] = ()

    def forecast(self, past, ahead):
        columns = {name: values.to_numpy() for name, values in self.forecast_columns.items()}
        # Older recordings have no steam or solar, which their plants lack.
        zeros = np.zeros(len(self.forecast_columns))
        bands = {n: Band(*(columns.get(f"{n} {part}", zeros) for part in BAND)) for n in BANDS}
        return Forecast(bands, **{name: columns[name] for name in SERIES})


@dataclass(frozen=True)
class Reference:
    site_text: str
    steps: tuple[Step, ...]


def repeated(reference):
    """Each step, with the outcome that the present code gives."""
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder) / "site.toml").write_text(reference.site_text)
        controller = Controller(load_site(path).site, None, previews=False, reasons_from=np.inf)
    for step in reference.steps:
        controller.forecasts = step
        decision = controller.step(step.seen, step.memory)
        assert decision.error is None, decision.error
        yield replace(
            step,
            cost_usd=Costing(decision.problem, decision.state).total_usd(decision.plan),
            output_kw=decision.advice.output_kw,
            running=tuple(machine.name for machine in decision.advice.machines if machine.on),
        )


def _scenario(folder, site_text, program):
    history = campus_history()
    history["system_mw"] = 40_000 + 4 * history["cooling_ton"]
    history["system_forecast_mw"] = history["system_mw"]
    history.to_csv(folder / "history.csv", index=False)
    (folder / "site.toml").write_text(site_text)
    events = folder / "events.csv"
    events.write_text(f"start,end,program\n2025-07-16 14:00,2025-07-16 18:00,{program}\n")
    files = folder / "site.toml", folder / "history.csv"
    return load_scenario(*files, "2025-07-15", "2025-07-17", events if program else None)


def _closed_loop(scenario, past_hours):
    """The inputs of each step on the hour."""
    site, plant, memory = scenario.site, SimulatedPlant(scenario), ControllerState()
    forecaster = ForecastChoice("martingale").forecaster(site, scenario.history)
    controller = Controller(site, forecaster, previews=False, reasons_from=np.inf)
    historian = BacktestHistorian(plant, sees_weather=True)
    while not plant.is_finished:
        seen = historian.observations()
        decision = controller.step(seen, memory)
        found = decision.forecast
        columns = {f"{n} {part}": getattr(found.loads[n], part) for n in BANDS for part in BAND}
        columns |= {name: getattr(found, name) for name in SERIES}
        if not seen.now % 3600:
            past = seen.past.iloc[-past_hours * 60 // site.control.step_minutes :].copy()
            forecast = pd.DataFrame(columns, seen.ahead.index)
            yield Step(replace(seen, past=past), replace(memory, last_plan=None), forecast)
        memory = decision.memory
        plant.advance(decision.advice.output_kw, decision.advice.machines)


def record(folder):
    is_small = folder == RECORDED
    folder.mkdir(exist_ok=True)
    for name, site_text in SITES.items():
        site_text += "horizon_hours = 24\n" * is_small
        with tempfile.TemporaryDirectory() as scratch:
            scenario = _scenario(Path(scratch), site_text, EVENTS.get(name))
        steps = list(_closed_loop(scenario, 48 if is_small else 45 * 24))
        steps = [steps[hour] for hour in TESTED_HOURS] if is_small else steps
        reference = Reference(site_text, tuple(repeated(Reference(site_text, steps))))
        (folder / f"{name}.json.xz").write_bytes(lzma.compress(codec.dumps(reference).encode()))


def differences(path):
    """Over the steps: the largest relative one in cost, the largest in a setpoint in kW, and how
    often other machines were started."""
    reference = codec.loads(Reference, lzma.decompress(path.read_bytes()))
    pairs = list(zip(reference.steps, repeated(reference), strict=True))
    return (
        max(abs(new.cost_usd / old.cost_usd - 1) for old, new in pairs),
        max(abs(new.output_kw[n] - kw) for old, new in pairs for n, kw in old.output_kw.items()),
        sum(new.running != old.running for old, new in pairs),
    )


if __name__ == "__main__":
    action, folder = sys.argv[1], Path(sys.argv[2]) if sys.argv[2:] else RECORDED
    if action == "record":
        record(folder)
    for path in sorted(folder.glob("*.xz")) if action == "compare" else ():
        print(
            "{}: cost {:.1e}, setpoints {:.3f} kW, staging {}".format(path.name, *differences(path))
        )
