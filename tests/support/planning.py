"""A plant small enough to work by hand.

A flat 4,000 kW of cooling takes 1,000 kW of power, beside a campus that draws 10,000 kW.
"""

from datetime import date

import pandas as pd

from controller.calendar import instant_of
from controller.market.programs.events import Event

ZONE = "America/Los_Angeles"


def write_site(folder, *, tank=40_000, chiller=8000, tariff="", cbp="", july=20, horizon=24):
    path = folder / "site.toml"
    path.write_text(f"""
name = "Plant <b>one</b>"
timezone = "{ZONE}"
units = "si"
[control]
horizon_hours = {horizon}
[[plant.chillers]]
name = "chiller"
count = 1
capacity = "{chiller} kW"
power = "0.25 kW/kW"
[plant.cold_tank]
capacity = "{tank} kWh"
max_rate = "8000 kW"
min_level = 0
max_level = 1
[tariff]
demand_charge = "2 USD/kW"
{tariff}
[cbp]
capacity_price = {{ jun = "20 USD/kW", jul = "{july} USD/kW", aug = "20 USD/kW" }}
{cbp}
""")
    return path


def flat_history(start="2025-06-01", end="2025-08-01", step="h"):
    times = pd.date_range(start, end, freq=step, tz=ZONE, inclusive="left", name="time")
    loads = {"cooling_kw": 4000.0, "electric_kw": 10_000.0, "price_usd_kwh": 0.1}
    return pd.DataFrame(loads, times)


def write_rows(path, frame):
    frame.set_axis([time.isoformat() for time in frame.index]).to_csv(path, index_label="time")
    return path


def event(day, first=14, last=18):
    start, end = (instant_of(date.fromisoformat(day), ZONE, int(60 * h)) for h in (first, last))
    return Event(f"{day} {first}", start, end)


def write_events(folder, *spans):
    """Each span is a day, a first hour and a last."""
    rows = "".join(f"{day} {first:02}:00,{day} {last:02}:00\n" for day, first, last in spans)
    (folder / "events.csv").write_text("start,end\n" + rows)
    return folder / "events.csv"


def refusal(outcome):
    """The one line with which a command turned its input down."""
    assert (outcome.code, outcome.out) == (2, "")
    (message,) = (line for line in outcome.err.splitlines() if line.startswith("Error: "))
    return message
