"""From a start after kill -9 to "online" and to new setpoints, with two years in the store."""

import time
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from adapters.store import Store, readings
from benchmarks.daemon import rig
from sim.campus.generated import END_DAY, ZONE, campus_history

_END = pd.Timestamp(END_DAY, tz=ZONE)
_POINTS = ("cooling", "heating", "electric", "grid", "cold_tank", "hot_tank", "price", "outdoor")


def _write_history(folder: Path, days: int) -> None:
    """The generated campus's last 52 weeks, over and over."""
    rows = campus_history().iloc[-364 * 24 :]
    rows = rows.iloc[np.arange(-days * 24, 0) % len(rows)]
    times = pd.date_range(end=_END, periods=len(rows) + 1, freq="h")[:-1]
    rows = rows.assign(time=times, grid_kw=rows["electric_kw"] + 0.8 * rows["cooling_ton"])
    rows.to_csv(folder / "history.csv", index=False)


def _add_readings(folder: Path, days: int) -> None:
    """A reading a minute of each point, already used by past steps."""
    times = (_END.timestamp() - 86400 - 60.0 * np.arange(days * 1440, 0, -1)).tolist()
    with closing(Store(folder / "state")) as store:
        for point in _POINTS:
            store.run(partial(readings.add, series=point, times=times, values=[1.0] * len(times)))
        store.run(lambda db: db.execute("DELETE FROM unsettled"))


def measure(folder: Path, days: int = 731) -> dict[str, Any]:
    rig.write_campus(folder)
    _write_history(folder, days)
    _add_readings(folder, min(days, 35))
    with rig.broker_and_peer(folder) as (broker, peer):
        daemon, figures = rig.daemon_process(folder, broker, "--clock", "mqtt", "--http", "0"), {}
        for hour, name in enumerate(("first_start", "restart")):
            now, began = (_END + pd.Timedelta(hours=hour)).isoformat(), time.monotonic()
            with daemon:
                rig.wait_online(peer)
                online, cpu = time.monotonic() - began, rig.cpu_seconds(daemon)
                peer.send("cef/clock", {"time": now})
                told = peer.setpoints_for(now)
                figures[name] = {
                    "online_seconds": round(online, 1),
                    "online_cpu_seconds": round(cpu, 1),
                    "setpoints_seconds": round(time.monotonic() - began, 1),
                    "setpoints_cpu_seconds": round(rig.cpu_seconds(daemon), 1),
                    "source": told["source"],
                }
            rig.wait_online(peer, False)
    return figures | {"store_mb": round((folder / "state" / "cefctl.db").stat().st_size / 1e6)}
