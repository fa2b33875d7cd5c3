"""Sets the servers up, runs the ordeal and audits it."""

import os
from collections import Counter
from contextlib import suppress
from datetime import timedelta
from pathlib import Path
from typing import Any

from adapters.mqtt import Topics
from adapters.store import outbox
from adapters.store.backup import reading
from benchmarks.daemon import rig
from benchmarks.faults import audit
from benchmarks.faults.ordeal import Dose, Ordeal
from cefctl.commands.plant.historian import Historian
from cefctl.inputs import load_scenario
from sim.campus.generated import DEMO_START
from sim.plant import SimulatedPlant
from tests.support.influxdb import TOKEN, InfluxDb
from tests.support.processes import wait_for


def _outbox_is_empty(state: Path) -> bool:
    with reading(state) as db:
        return outbox.counts(db)[0] == 0


def measure(folder: Path, dose: Dose) -> dict[str, Any]:
    state, options = folder / "state", ("--clock", "mqtt", "--forecast", "martingale")
    with InfluxDb(folder / "influxdb") as influxdb, rig.broker_and_peer(folder) as (broker, peer):
        sections = f'[influxdb]\nurl = "{influxdb.url}"\n[daemon]\nsolver_deadline = "3 s"\n'
        rig.write_campus(folder, sections)
        files = folder / "site.toml", folder / "history.csv"
        end = DEMO_START + timedelta(days=dose.days)
        plant = SimulatedPlant(load_scenario(*files, DEMO_START, end, folder / "events.csv"))
        env = os.environ | {"CEFCTL_INFLUXDB_TOKEN": TOKEN}
        with rig.daemon_process(folder, broker, *options, env=env) as daemon:
            rig.wait_online(peer)
            ordeal = Ordeal(dose, Historian(plant, Topics("cef")), daemon, broker, peer, influxdb)
            ordeal.run()
            with suppress(AssertionError):  # the audit counts what is then missing
                wait_for(lambda: _outbox_is_empty(state))
            exit_code = daemon.stop()
        answers = [told for told in ordeal.answers.values() if told]
        return {
            "intervals": len(plant.responses),
            "intervals_reachable": len(ordeal.answers),
            "readings": len(ordeal.sent),
            **ordeal.done,
            "qualities": dict(Counter(told["quality"] for told in answers)),
            "solver_timeouts": sum("no answer within" in told["reason"] for told in answers),
            "unmet_cooling_kwh": round(sum(r.unmet_kw["cooling"] for r in plant.responses), 1),
            "faults": {
                "without_valid_setpoints": audit.without_valid_setpoints(ordeal),
                "outside_limits": audit.outside_limits(ordeal),
                "wrong_peaks": audit.wrong_peaks(ordeal),
                "lost_readings": audit.lost_readings(ordeal, state),
                "missing_from_influxdb": audit.missing_from_influxdb(ordeal),
                "unplanned_exits": ordeal.done["starts"] - ordeal.done["kills"] + abs(exit_code),
            },
        }
