"""Statements for a flat 1,000 kW from May to September 2025, with a few hours changed."""

import pandas as pd
import pytest

from tests.support.planning import ZONE, write_rows

PLANT = f"""timezone = "{ZONE}"
units = "si"
plant.chillers = [{{ capacity = "8000 kW", power = "0.25 kW/kW" }}]
plant.cold_tank = {{ capacity = "40000 kWh", max_rate = "8000 kW", min_level = 0, max_level = 1 }}
"""


@pytest.fixture
def site_file(tmp_path):
    def write(text):
        (tmp_path / "site.toml").write_text(PLANT + text)
        return tmp_path / "site.toml"

    return write


@pytest.fixture
def bill(cefctl, site_file, tmp_path):
    """`loads` and `system` change the readings by time, or by a slice's two ends."""

    def frame(column, usual, changes, step):
        times = pd.date_range("2025-05-01", "2025-10-01", freq=step, tz=ZONE, inclusive="left")
        rows = pd.DataFrame({column: usual}, times)
        for when, value in changes.items():
            rows.loc[slice(*when) if isinstance(when, tuple) else when, column] = value
        return rows

    def run(text, loads=None, *, month="2025-07", events="", step="h", price=None, system=None):
        meter = frame("grid_kw", 1000.0, loads or {}, step)
        meter = meter if price is None else meter.assign(price_usd_kwh=price)
        files = ["--site", site_file(text), "--meter", write_rows(tmp_path / "meter.csv", meter)]
        if events:
            (tmp_path / "events.csv").write_text("start,end,program\n" + events)
            files += ["--events", tmp_path / "events.csv"]
        if system is not None:
            history = frame("system_mw", 50_000.0, system, step)
            files += ["--data", write_rows(tmp_path / "history.csv", history)]
        return cefctl("settle", *files, "--month", month, "--json", "--out", tmp_path / "out").json

    return run
