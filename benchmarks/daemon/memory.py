"""Resident memory while the simulated plant is run for a year, with learned forecasts."""

import sys
from datetime import timedelta
from pathlib import Path
from typing import Any

from adapters.mqtt import Topics, broker_at
from benchmarks.daemon import rig
from cefctl.commands.plant.exchange import Exchange
from cefctl.commands.plant.historian import Historian
from cefctl.commands.plant.operation import Operation
from cefctl.inputs import load_scenario
from sim.campus.generated import END_DAY
from sim.plant import SimulatedPlant

_STEPS_PER_MONTH = 730


def measure(folder: Path, days: int = 365) -> dict[str, Any]:
    rig.write_campus(folder)
    files, start = (folder / "site.toml", folder / "history.csv"), END_DAY - timedelta(days=days)
    plant = SimulatedPlant(load_scenario(*files, start, END_DAY, folder / "events.csv"))
    samples: list[float] = []
    with (
        rig.broker_and_peer(folder) as (broker, _),
        rig.daemon_process(folder, broker, "--clock", "mqtt", "--http", "0") as daemon,
    ):

        def sample(_: object) -> None:
            if len(plant.responses) % 10 == 0:
                samples.append(rig.resident_mb(daemon))
            if len(plant.responses) % _STEPS_PER_MONTH == 0:
                print(f"step {len(plant.responses)}: {samples[-1]:.0f} MB", file=sys.stderr)

        exchange = Exchange(broker_at(broker.url), Topics("cef"), 300, print)
        with exchange.link:
            Operation(Historian(plant, Topics("cef")), exchange, sample).in_lock_step()
        cpu = rig.cpu_seconds(daemon)
    month = _STEPS_PER_MONTH // 10
    return {
        "steps": len(plant.responses),
        "highest_mb": round(max(samples)),
        "highest_mb_by_month": [
            round(max(samples[i : i + month])) for i in range(0, len(samples), month)
        ],
        "store_mb": round((folder / "state" / "cefctl.db").stat().st_size / 1e6),
        "cpu_ms_per_step": round(1000 * cpu / len(plant.responses)),
    }
