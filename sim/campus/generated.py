"""A generated campus, for the demo, the docs and the tests. None of it was measured."""

from datetime import date

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from controller.calendar import Array
from controller.market.days import Workdays

ZONE = "America/Los_Angeles"
FIRST_DAY, END_DAY = date(2024, 4, 1), date(2025, 11, 1)
DEMO_START, DEMO_END = date(2025, 7, 1), date(2025, 7, 18)
HEAT_WAVE_PEAK = date(2025, 7, 17)
# The first event's ten baseline days begin with the demo's first day.
EVENT_DAYS = ("2025-07-16", "2025-07-17", "2025-07-18", "2025-08-12", "2025-08-20")

SITE_TOML = f"""\
# A generated campus: its figures are plausible, and none was measured.
name = "Demo campus (generated)"
timezone = "{ZONE}"
units = "us"

[[plant.chillers]]
name = "chiller"
count = 3
capacity = "2000 ton"
power = "0.55 kW/ton"

[[plant.heat_recovery_chillers]]
name = "hrc"
count = 2
capacity = "1200 ton"
power = "1.35 kW/ton"
heat = "0.0166 MMBtu/h/ton"

[[plant.boilers]]
name = "boiler"
count = 2
capacity = "40 MMBtu/h"
efficiency = 0.84
power = "2 kWh/MMBtu"

[plant.cold_tank]
capacity = "42000 ton*h"
max_rate = "9000 ton"

[plant.hot_tank]
capacity = "240 MMBtu"
max_rate = "50 MMBtu/h"

[tariff]
gas_price = "8 USD/MMBtu"
demand_charge = "9 USD/kW"

[cbp]
peak_cap = "19 MW"

[cbp.capacity_price]
may = "3 USD/kW"
jun = "4 USD/kW"
jul = "16 USD/kW"
aug = "22 USD/kW"
sep = "14 USD/kW"
oct = "2 USD/kW"

[cbp.nomination]
"2025-07" = "2 MW"
"2025-08" = "2 MW"
"""


def noise(random: np.random.Generator, count: int, hours: float) -> Array:
    """Noise with a standard deviation of one and a correlation time of about `hours`."""
    kept = np.exp(-1 / hours)
    return np.asarray(lfilter([np.sqrt(1 - kept**2)], [1, -kept], random.standard_normal(count)))


def _bump(values: Array, centre: float, width: float) -> Array:
    return np.exp(-(((values - centre) / width) ** 2))


def campus_history(seed: int = 1) -> pd.DataFrame:
    """Hourly rows, with the columns of a history file."""
    random = np.random.default_rng(seed)
    times = pd.date_range(FIRST_DAY, END_DAY, freq="h", tz=ZONE, inclusive="left")
    count, hour = len(times), times.hour.to_numpy(dtype=float)
    days_from_wave = (times - pd.Timestamp(HEAT_WAVE_PEAK, tz=ZONE)) / pd.Timedelta(days=1)
    wave = _bump(days_from_wave.to_numpy(), 0.6, 2.0)
    summer = np.cos(2 * np.pi * (times.day_of_year.to_numpy() - 208) / 365)
    swing = (5 + 1.2 * summer + 2 * wave) * np.cos(2 * np.pi * (hour - 15) / 24)
    weather = 1.6 * noise(random, count, 70) * (1 - wave) + 0.4 * noise(random, count, 3)
    outdoor = 15.5 + 5 * summer + swing + 6.5 * wave + weather

    workdays = Workdays()
    is_workday = np.array([day in workdays for day in times.date])
    occupied = _bump(hour, 13.5, 5.2) * np.where(is_workday, 1.0, 0.3)
    # Buildings respond to the weather with a lag.
    felt = pd.Series(outdoor).ewm(halflife=1.5).mean().to_numpy()
    warmth, chill = np.logaddexp(0, (felt - 14) / 2) * 2, np.logaddexp(0, (17 - felt) / 2) * 2
    cooling = (1300 + 900 * occupied + 265 * warmth) * (1 + 0.025 * noise(random, count, 4))
    heating = (11 + 5 * _bump(hour, 7, 2.5) + 3.1 * chill) * (1 + 0.04 * noise(random, count, 3))
    electric = (9600 + 3700 * occupied + 22 * warmth) * (1 + 0.009 * noise(random, count, 5))
    evening, midday = _bump(hour, 18.5, 2.8), _bump(hour, 12, 3)
    price = 0.055 + (0.035 + 0.11 * wave) * evening - 0.014 * midday + 0.0009 * warmth
    return pd.DataFrame(
        {
            "time": [time.isoformat() for time in times],
            "cooling_ton": cooling.round(1),
            "heating_mmbtu_h": heating.round(2),
            "electric_kw": electric.round(1),
            "price_usd_kwh": (price + 0.004 * noise(random, count, 6)).round(5),
            "carbon_kg_mwh": (290 + 70 * evening - 130 * midday).round(1),
            "outdoor_c": outdoor.round(1),
        }
    )


def campus_files() -> dict[str, str]:
    """The site, history and event files, by name."""
    spans = (f"{day}T14:00:00-07:00,{day}T18:00:00-07:00\n" for day in EVENT_DAYS)
    return {
        "site.toml": SITE_TOML,
        "history.csv": campus_history().to_csv(index=False, lineterminator="\n"),
        "events.csv": "start,end\n" + "".join(spans),
    }
