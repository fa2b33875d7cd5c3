"""Generated flexibility files for the demo campus and the manual's examples."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

_TOML = """\
[flexibility.buildings]
experiments = "experiments.csv"
features = "features.csv"

[flexibility.setpoint]
portfolio = "portfolio.csv"
events = "setpoint-events.csv"
change = "2 degC"

[flexibility.devices]
inventory = "inventory.csv"
"""
_PORTFOLIO = """\
name,kind,count,power_kw
Residence air conditioners,air_conditioner,400,
Residence refrigerators,refrigerator,1200,
Residence water heaters,water_heater,300,
Rooftop units,office,12,45
"""
_INVENTORY = """\
name,count,capacity_kw,reduction_percent,hours,availability
Corridor lighting,60,420,15,4,0.9
Garage fans,16,180,50,2,0.7
Lab freezers,140,110,100,1,0.6
Vehicle chargers,48,340,100,4,0.45
Irrigation pumps,6,90,100,,0.3
Lifts,22,160,40,0.5,0.25
"""
# By use: the share of laboratories, MJ of cooling per m2 and day, and the true beta.
_USES = {"Office": (0.02, 0.6, -0.26), "Hall": (0.08, 0.9, -0.17), "Lab": (0.35, 2.6, -0.05)}
_BUILDINGS, _TESTED = 36, 6


@dataclass(frozen=True)
class ExampleFiles:
    files: dict[str, str]
    """CSV text by file name."""
    toml: str
    """Tables to append to a site file that lies beside them."""


def flexibility_examples(seed: int = 0) -> ExampleFiles:
    """The files that `toml` names, and `meters.csv` and `market.csv` for the commands alone."""
    random = np.random.default_rng(seed)
    features, betas = generated_buildings(_BUILDINGS, random)
    outdoor = generated_weather(24 * 365, random)
    tables = {
        "features.csv": features,
        "experiments.csv": generated_experiments(features.head(_TESTED), betas, random),
        "setpoint-events.csv": _office_events(random),
        "meters.csv": _stamped(generated_meters(outdoor, 24, random)[0].assign(outdoor_c=outdoor)),
        "market.csv": _stamped(_market(outdoor.iloc[24 * 180 : 24 * 208], random)),
    }
    files = {n: t.round(3).to_csv(index=False, lineterminator="\n") for n, t in tables.items()}
    return ExampleFiles(files | {"portfolio.csv": _PORTFOLIO, "inventory.csv": _INVENTORY}, _TOML)


def generated_buildings(count: int, random: np.random.Generator) -> tuple[pd.DataFrame, np.ndarray]:
    """A features table, and each building's true beta."""
    uses = [list(_USES)[number % len(_USES)] for number in range(count)]
    lab, intensity, beta = np.array([_USES[use] for use in uses]).T
    area = random.uniform(2_000, 16_000, count).round(-1)
    features = {
        "building": [f"{use} {number + 1}" for number, use in enumerate(uses)],
        "area_m2": area,
        "lab": lab * random.uniform(0.7, 1.3, count),
        "intensity_mj_m2_day": intensity * random.uniform(0.8, 1.2, count),
        "year": random.integers(1950, 2020, count),
        "peak": 0.5 - 7 * beta + random.normal(0, 0.1, count),
        "cost_usd": (8_000 + 1.5 * area).round(-2),
    }
    return pd.DataFrame(features), beta * random.uniform(0.85, 1.15, count)


def generated_experiments(
    features: pd.DataFrame, betas: np.ndarray, random: np.random.Generator
) -> pd.DataFrame:
    """Ten summer weeks, with the set point alternating every two days."""
    dates = pd.date_range("2024-06-17", periods=70)
    outdoor_f = random.normal(70, 4, len(dates))
    raised = np.arange(len(dates)) // 2 % 2
    usual = 0.04 * (outdoor_f - 70) - 0.2 * (dates.day_of_week >= 5)
    sizes = zip(features["building"], features["intensity_mj_m2_day"], betas, strict=False)
    return pd.concat(
        pd.DataFrame(
            {
                "building": name,
                "date": dates.strftime("%Y-%m-%d"),
                "cooling_mj_m2": size * np.exp(random.normal(usual + beta * raised, 0.08)),
                "outdoor_f": outdoor_f,
                "setpoint_f": 74 + 2 * raised,
            }
        )
        for name, size, beta in sizes
    )


def generated_weather(hours: int, random: np.random.Generator) -> pd.Series:
    times = pd.date_range("2024-01-01", periods=hours, freq="h", tz="UTC")
    days = np.arange(hours) / 24
    spells = np.interp(days, days[::72], random.normal(0, 2.5, len(days[::72])))
    season, day = np.cos(2 * np.pi * (days - 20) / 365), np.cos(2 * np.pi * (days - 0.15))
    return pd.Series(14 - 10 * season - 5 * day + spells, times)


def generated_meters(
    outdoor_c: pd.Series, count: int, random: np.random.Generator
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Returns each home's load in kW, and its true `heating` and `cooling` slopes.

    One in four heats and one in four cools, in a random 40% of the hours that call for it.
    """
    names = [f"Home {number + 1}" for number in range(count)]
    role, size = np.arange(count) % 4, random.uniform(0.08, 0.3, count)
    slopes = pd.DataFrame({"heating": -size * (role == 0), "cooling": size * (role == 1)}, names)
    outdoor = outdoor_c.to_numpy()
    loads = np.empty((count, len(outdoor)))
    for load, (heating, cooling) in zip(loads, slopes.to_numpy(), strict=True):
        hvac = heating * np.minimum(outdoor - 15, 0) + cooling * np.maximum(outdoor - 18, 0)
        running = (hvac > 0) & (random.random(len(outdoor)) < 0.4)
        load[:] = random.gamma(6, 0.05, len(outdoor)) + running * (1 + hvac)
    return pd.DataFrame(loads.T, outdoor_c.index, names, copy=False), slopes


def _office_events(random: np.random.Generator) -> pd.DataFrame:
    hour, change_c, _ = (a.ravel() for a in np.meshgrid(range(8, 20), (-2, 2), range(16)))
    outdoor_f = random.uniform(62, 102, len(hour))
    percent = change_c / 2 * np.interp(outdoor_f, (60, 75, 95, 105), (4, 9, 19, 17))
    baseline = 20 + 0.8 * (outdoor_f - 60)
    event = baseline * (1 - random.normal(percent, 1.5) / 100)
    columns = {"hour": hour, "outdoor_f": outdoor_f, "change_c": change_c}
    return pd.DataFrame({"kind": "office", **columns, "baseline_kw": baseline, "event_kw": event})


def _market(outdoor_c: pd.Series, random: np.random.Generator) -> pd.DataFrame:
    times = pd.DatetimeIndex(outdoor_c.index)
    hour = times.hour.to_numpy()
    sun = np.maximum(np.sin(np.pi * (hour - 6) / 13), 0)
    gusts = random.uniform(0.05, 0.9, len(hour) // 12 + 1)
    wind = np.interp(np.arange(len(hour)) / 12, np.arange(len(gusts)), gusts)
    evening = np.exp(-(((hour - 19) / 2) ** 2))
    occupied_kw = 1_400 * sun * (times.day_of_week < 5)
    columns = {
        "electric_kw": 3_000 + occupied_kw + random.normal(0, 60, len(hour)),
        "price_usd_mwh": 60 + 55 * evening - 25 * sun - 30 * wind + random.normal(0, 4, len(hour)),
        "solar_shape": sun,
        "wind_shape": wind,
        "outdoor_c": outdoor_c + 3,
    }
    return pd.DataFrame(columns, index=times)


def _stamped(series: pd.DataFrame) -> pd.DataFrame:
    stamps = pd.DatetimeIndex(series.index).strftime("%Y-%m-%dT%H:%M:%SZ")
    return series.set_axis(stamps).reset_index(names="time")
