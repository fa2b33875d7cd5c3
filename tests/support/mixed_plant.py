"""A small site with a generator, steam, ice, solar power and a battery, and made-up loads."""

from pathlib import Path

import numpy as np
import pandas as pd

SITE = """
timezone = "America/Los_Angeles"
units = "si"

[[plant.generators]]
name = "engine"
capacity = "800 kW"
efficiency = 0.38
min_load = 0.5
heat = "0.9 kW/kW"
network = "steam"
rejects_heat = true
start_cost = "20 USD"

[[plant.boilers]]
count = 2
capacity = "1200 kW"
efficiency = 0.85
network = "steam"

[[plant.absorption_chillers]]
name = "absorber"
capacity = "400 kW"
cop = 0.8
network = "steam"

[[plant.chillers]]
count = 3
capacity = "700 kW"
power = "0.2 kW/kW"
ice = { capacity = 0.65, power = "0.26 kW/kW" }

[plant.ice_tank]
capacity = "5000 kWh"
max_rate = "1000 kW"

[plant.solar]
capacity = "500 kW"

[[plant.batteries]]
name = "east"
capacity = "1000 kWh"
max_rate = "400 kW"
efficiency = 0.81

[plant.grid]
export_limit = "200 kW"

[tariff]
gas_price = "30 USD/MWh"
demand_charge = "12 USD/kW"
export_price = "20 USD/MWh"
prices_published = "13:00"
real_time = true

[control]
horizon_hours = 30
"""


def history() -> pd.DataFrame:
    times = pd.date_range("2025-06-20", "2025-07-16", freq="h", tz="America/Los_Angeles")
    hour, random = times.hour.to_numpy(), np.random.default_rng(4)
    afternoon, sun = np.cos((hour - 15) * np.pi / 12), np.cos((hour - 12.5) * np.pi / 12).clip(0)

    def varied(values: np.ndarray) -> np.ndarray:
        return np.round(values * random.normal(1, 0.03, len(times)), 4)

    day_ahead = varied(np.where((hour >= 12) & (hour < 21), 0.2, 0.03))
    columns = {
        "cooling_kw": varied(1000 + 500 * afternoon),
        "steam_kw": varied(900 - 200 * afternoon),
        "electric_kw": varied(1100 + 250 * afternoon),
        "solar_kw": varied(420 * sun),
        "irradiance_w_m2": varied(900 * sun),
        "price_usd_kwh": varied(day_ahead),
        "day_ahead_usd_kwh": day_ahead,
    }
    return pd.DataFrame({"time": times} | columns)


def write_mixed_site(folder: Path, more: str = "", site: str = SITE) -> Path:
    history().to_csv(folder / "history.csv", index=False)
    (folder / "site.toml").write_text(f"{site}\n{more}")
    return folder / "site.toml"
