"""`plant` and `run` as two processes, against `simulate` with the same forecasts."""

import json
import tomllib
from collections.abc import Sequence
from contextlib import closing
from datetime import date, timedelta
from pathlib import Path
from typing import Any

import pandas as pd

from adapters.site import load_site
from adapters.store import Store
from benchmarks.daemon import rig
from cefctl.daemon.operator.changes import enter
from tests.support.processes import cefctl_process, wait_for

STANFORD = Path(__file__).resolve().parents[3] / "shared" / "data" / "stanford"
PLANTS = STANFORD.parents[1] / "plants"
_HOUR = 3600


def measure(
    folder: Path,
    data: Path = STANFORD,
    events: str | None = "events-2016.csv",
    window: tuple[str, str] = ("2016-06-01", "2016-08-01"),
    forecast: Sequence[str] = ("--forecast", "martingale", "--seed", "1"),
    kill_after: int | None = None,
    true_site: Path | None = None,
) -> dict[str, Any]:
    """The plant starts first, and has to wait for the daemon. The daemon is killed and started
    again once it has sent setpoints for `kill_after` intervals."""
    shared = ["--site", data / "site.toml", "--data", data / "history.csv"]
    shared += ["--start", window[0], "--end", window[1]]
    shared += ["--events", data / events] if events else []
    shared += ["--true-site", true_site] if true_site else []
    backtest = ["simulate", *shared, "--out", folder / "simulate", *forecast]
    with closing(Store(folder / "state")) as store:  # a backtest's plant follows its setpoints
        auto = {"action": "mode", "mode": "auto", "who": "A benchmark", "why": "To match"}
        enter(store, load_site(data / "site.toml").site, None, auto, "command line")
    with (
        rig.broker_and_peer(folder) as (broker, peer),
        cefctl_process(
            ["plant", *shared, "--out", folder / "plant", "--mqtt", broker.url, "--timeout", 300],
            folder / "plant.log",
        ) as plant,
        rig.daemon_process(folder, broker, "--clock", "mqtt", *forecast, data=data) as daemon,
    ):
        if kill_after:
            times: set[str] = set()

            def is_due() -> bool:
                assert plant.is_running and daemon.is_running, plant.log + daemon.log
                times.update(sent["time"] for sent in [peer.latest("cef/setpoints")] if sent)
                return len(times) >= kill_after

            wait_for(is_due, "the time to kill the daemon", _HOUR)
            daemon.kill()
            assert plant.is_running, "the run ended before the kill"
            daemon.start()
        assert plant.wait(_HOUR) == 0, plant.log
        suspect = peer.latest("cef/status")["doubted"]
    with cefctl_process(backtest, folder / "simulate.log") as simulate:
        assert simulate.wait(_HOUR) == 0, simulate.log
    runs = [folder / "plant", folder / "simulate"]
    looped, simulated = (pd.read_csv(run / "dispatch.csv", index_col="time") for run in runs)
    summaries = [json.loads((run / "summary.json").read_text()) for run in runs]
    return {
        "rows": len(looped),
        "largest_difference": (looped - simulated).abs().max(skipna=False).round(4).to_dict(),
        "net_usd": [summary["net_usd"] for summary in summaries],
        "steps": summaries[0]["steps"],
        "doubted": suspect,
        "alarms": _alarms(daemon.log),
    }


def _alarms(log: str) -> dict[str, str]:
    """The first message of each alarm that was ever raised. Before the plant's first interval is
    over there is no grid reading, so an alarm about that is true, and is left out."""
    alarms: dict[str, str] = {}
    intervals = set()
    for line in (json.loads(text) for text in log.splitlines() if text.startswith("{")):
        intervals |= {line["interval"]} if "interval" in line else set()
        is_raised = "alarm" in line and line["level"] != "info"
        if is_raised and (len(intervals) > 1 or line["alarm"] != "sensor_grid"):
            alarms.setdefault(line["alarm"], f"Step {len(intervals)}: {line['message']}")
    return alarms


def measure_plants(folder: Path, days: int = 3) -> dict[str, Any]:
    """The first days of each case, with learned forecasts and a kill in the middle."""
    figures = {}
    for name, case in tomllib.loads((PLANTS / "cases.toml").read_text()).items():
        start, data = date.fromisoformat(case["window"][0]), (PLANTS / case["site"]).parent
        window = str(start), str(start + timedelta(days=days))
        (folder / name).mkdir()
        found = measure(folder / name, data, None, window, ("--forecast", "learned"), 12 * days)
        differences = found["largest_difference"].items()
        figures[name] = found | {"largest_difference": {k: d for k, d in differences if d != 0}}
    return figures
