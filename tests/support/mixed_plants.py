"""Small sites with power of their own, and a history of round figures for them."""

import numpy as np
import pandas as pd

WINDOW = ("2025-07-01", "2025-07-03")
_HEAD = """
name = "Mixed"
timezone = "UTC"
units = "si"
control = { horizon_hours = 12 }
"""
WAREHOUSE = """
plant.solar = { capacity = "200 kW" }
plant.grid = { export_limit = "60 kW" }
tariff = { energy_price = "0.2 USD/kWh", export_price = "market", demand_charge = "1 USD/kW" }
[[plant.batteries]]
name = "rack"
capacity = "200 kWh"
max_rate = "50 kW"
efficiency = 0.81
wear_cost = "10 USD/MWh"
"""
ENGINE = """
tariff = { gas_price = "0.02 USD/kWh", export_price = "market" }
plant.boilers = [{ capacity = "2 MW", efficiency = 0.9 }]
[[plant.generators]]
name = "engine"
capacity = "500 kW"
efficiency = 0.4
heat = "1 kW/kW"
running_cost = "10 USD/MWh"
"""
EVERYTHING = """
tariff = { gas_price = "0.02 USD/kWh", demand_charge = "1 USD/kW" }
[plant]
solar = { capacity = "200 kW" }
batteries = [{ name = "rack", capacity = "200 kWh", max_rate = "50 kW", efficiency = 0.81 }]
boilers = [{ capacity = "3 MW", efficiency = 0.8, network = "steam" }]
heat_exchangers = [{ name = "exchanger", capacity = "2 MW" }]
absorption_chillers = [{ name = "absorber", capacity = "300 kW", cop = 1.2, network = "steam" }]
hot_tank = { capacity = "2 MWh", max_rate = "500 kW" }
ice_tank = { capacity = "4 MWh", max_rate = "1 MW" }
[[plant.chillers]]
name = "<b>glycol"
count = 2
capacity = "1 MW"
power = "0.2 kW/kW"
ice = { capacity = 0.7, power = "0.22 kW/kW" }
[[plant.generators]]
name = "turbine"
capacity = "200 kW"
efficiency = 0.3
heat = "1.5 kW/kW"
network = "steam"
rejects_heat = true
"""
_COLUMNS = {
    WAREHOUSE: ["electric_kw", "solar_kw"],
    ENGINE: ["heating_kw"],
    EVERYTHING: ["electric_kw", "solar_kw", "heating_kw", "steam_kw", "cooling_kw"],
}


def write_mixed_site(folder, plant):
    """The sun gives 200 kW from 09:00 to 15:00. Power costs 0.03 until 08:00, and then 0.15."""
    times = pd.date_range("2025-06-10", "2025-07-06", freq="h", tz="UTC", name="time")
    series = {"electric_kw": 40.0, "heating_kw": 800.0, "steam_kw": 200.0, "cooling_kw": 900.0}
    series["solar_kw"] = 200.0 * ((times.hour >= 9) & (times.hour < 15))
    series["price_usd_kwh"] = np.where(times.hour < 8, 0.03, 0.15)
    history = pd.DataFrame(series, times)[[*_COLUMNS[plant], "price_usd_kwh"]]
    history.to_csv(folder / "history.csv")
    (folder / "site.toml").write_text(_HEAD + plant)
    return folder / "site.toml", folder / "history.csv"
