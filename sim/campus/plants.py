"""Histories for the demo's other plants, made from the generated campus's weather and loads."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from typing import Any, Literal

import numpy as np
import pandas as pd

from controller.calendar import Array
from controller.units import KWH_PER_MMBTU
from sim.campus.generated import campus_history, noise

Columns = dict[str, Any]
_LATITUDE = np.radians(37.4)


def _cogeneration(campus: pd.DataFrame, random: np.random.Generator) -> Columns:
    heat, day_ahead = campus["heating_mmbtu_h"], campus["price_usd_kwh"] - 0.022
    return {
        "cooling_ton": campus["cooling_ton"],
        "heating_mmbtu_h": 0.4 * heat,
        "steam_mmbtu_h": 6 + 0.6 * heat,
        "electric_kw": 0.7 * campus["electric_kw"],
        "price_usd_kwh": day_ahead * np.exp(0.15 * noise(random, len(campus), 2)),
        "day_ahead_usd_kwh": day_ahead,
        "outdoor_c": campus["outdoor_c"],
    }


def _district_heat(campus: pd.DataFrame, random: np.random.Generator) -> Columns:
    """A colder town, in a market whose price follows the wind."""
    price = campus["price_usd_kwh"]
    wind = noise(random, len(campus), 20)
    return {
        "heating_kw": 1.8 * KWH_PER_MMBTU * campus["heating_mmbtu_h"],
        "price_usd_kwh": 0.06 + 2 * (price - price.median()) - 0.025 * wind,
        "outdoor_c": campus["outdoor_c"] - 8,
    }


def _ice(campus: pd.DataFrame, random: np.random.Generator) -> Columns:
    kept = {name: campus[name] for name in ("cooling_ton", "outdoor_c")}
    return kept | {"electric_kw": 0.2 * campus["electric_kw"]}


def _clear_sky(times: pd.DatetimeIndex) -> Array:
    """The sine of the sun's height in the middle of each hour. Solar noon is at 20:00 UTC."""
    declination = np.radians(23.44) * np.cos(2 * np.pi * (times.day_of_year.to_numpy() - 172) / 365)
    angle = 2 * np.pi * (times.hour.to_numpy() + 0.5 - 20) / 24
    level = np.sin(_LATITUDE) * np.sin(declination)
    return np.asarray(
        np.maximum(level + np.cos(_LATITUDE) * np.cos(declination) * np.cos(angle), 0)
    )


def _solar_battery(campus: pd.DataFrame, random: np.random.Generator) -> Columns:
    sun = _clear_sky(pd.DatetimeIndex(pd.to_datetime(campus["time"], utc=True)))
    clouds = noise(random, len(campus), 24) + 0.4 * noise(random, len(campus), 1)
    return {
        "electric_kw": (campus["electric_kw"] - 7000) / 20,
        "solar_kw": 780 * sun * (1 - 0.75 / (1 + np.exp(3 - 2.5 * clouds))),
        "outdoor_c": campus["outdoor_c"],
    }


@dataclass(frozen=True)
class DemoPlant:
    """Its site file is the one that `cefctl init --plant` writes."""

    story: str
    units: Literal["us", "si"]
    start: date
    end: date
    columns: Callable[[pd.DataFrame, np.random.Generator], Columns]

    def history(self) -> str:
        campus = campus_history()
        columns = pd.DataFrame(self.columns(campus, np.random.default_rng(2))).round(5)
        return campus[["time"]].join(columns).to_csv(index=False, lineterminator="\n")


DEMO_PLANTS = {
    "cogeneration": DemoPlant(
        "A generated campus with a gas turbine, whose steam also makes hot water and cooling",
        "us",
        date(2025, 7, 1),
        date(2025, 7, 5),
        _cogeneration,
    ),
    "district-heat": DemoPlant(
        "A generated town whose engines sell power when it is dear, and whose heat pump and "
        "electric boiler buy it when it is cheap",
        "si",
        date(2025, 2, 1),
        date(2025, 2, 5),
        _district_heat,
    ),
    "ice": DemoPlant(
        "A generated cooling plant, which makes ice at night for the dear afternoons",
        "us",
        date(2025, 7, 1),
        date(2025, 7, 5),
        _ice,
    ),
    "solar-battery": DemoPlant(
        "A generated school with a solar array, a battery and a limit on its exports",
        "si",
        date(2025, 7, 1),
        date(2025, 7, 5),
        _solar_battery,
    ),
}
