"""A site with only a heating load, served by heat pumps and an electric boiler."""

import numpy as np
import pandas as pd

from tests.support.planning import write_rows

SITE = """
timezone = "Europe/Copenhagen"
units = "si"
control = { horizon_hours = 24 }
plant.hot_tank = { capacity = "20 MWh", max_rate = "4 MW" }
plant.electric_boilers = [{ name = "electrode", capacity = "5 MW", efficiency = 0.98 }]

[[plant.heat_pumps]]
name = "pump"
count = 2
capacity = "2 MW"
performance = [
  { outdoor = "-10 degC", cop = 2.0, capacity = 0.5 },
  { outdoor = "10 degC", cop = 4.0, capacity = 1.25 },
]
"""


def write_heat_network(folder, site=SITE):
    """January, with cold nights, and power that is cheap at night."""
    times = pd.date_range("2025-01-01", "2025-01-24", freq="h", tz="Europe/Copenhagen")
    day = -np.cos(2 * np.pi * (times.hour.to_numpy() - 3) / 24)
    outdoor = 4 * day + 3 * np.sin(np.arange(len(times)) / 40)
    columns = {
        "heating_kw": 4000 - 100 * outdoor,
        "outdoor_c": outdoor,
        "price_usd_kwh": 0.1 + 0.06 * day,
    }
    (folder / "site.toml").write_text(site)
    write_rows(folder / "history.csv", pd.DataFrame(columns, times))
    return ["--site", folder / "site.toml", "--data", folder / "history.csv"]
