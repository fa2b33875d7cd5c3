"""`plant` and `run` as two processes, against `simulate` with the same forecasts."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from benchmarks.daemon import rig
from tests.support.processes import cefctl_process

STANFORD = Path(__file__).resolve().parents[3] / "shared" / "data" / "stanford"
_HOUR = 3600


def measure(
    folder: Path,
    data: Path = STANFORD,
    events: str = "events-2016.csv",
    window: tuple[str, str] = ("2016-06-01", "2016-08-01"),
    forecast: Sequence[str] = ("--forecast", "martingale", "--seed", "1"),
) -> dict[str, Any]:
    """The plant starts first, and has to wait for the daemon."""
    shared = ["--site", data / "site.toml", "--data", data / "history.csv"]
    shared += ["--events", data / events, "--start", window[0], "--end", window[1]]
    backtest = ["simulate", *shared, "--out", folder / "simulate", *forecast]
    with (
        rig.broker_and_peer(folder) as (broker, peer),
        cefctl_process(
            ["plant", *shared, "--out", folder / "plant", "--mqtt", broker.url, "--timeout", 300],
            folder / "plant.log",
        ) as plant,
        rig.daemon_process(folder, broker, "--clock", "mqtt", *forecast, data=data),
        cefctl_process(backtest, folder / "simulate.log") as simulate,
    ):
        for process in (simulate, plant):
            assert process.wait(_HOUR) == 0, process.log
        suspect = peer.latest("cef/status")["doubted"]
    runs = [folder / "plant", folder / "simulate"]
    looped, simulated = (pd.read_csv(run / "dispatch.csv", index_col="time") for run in runs)
    summaries = [json.loads((run / "summary.json").read_text()) for run in runs]
    return {
        "rows": len(looped),
        "largest_difference": (looped - simulated).abs().max(skipna=False).round(4).to_dict(),
        "net_usd": [summary["net_usd"] for summary in summaries],
        "steps": summaries[0]["steps"],
        "doubted": suspect,
    }
