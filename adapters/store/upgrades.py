"""Brings records of earlier releases up to date as they are read.

The codec ignores a field that no longer exists, so every renamed field needs an upgrade here.
Stored data names no class, so each record is recognised by its fields and their types.
"""

from typing import Any

import numpy as np

_TANKS = {"cooling": "cold_tank", "heating": "hot_tank"}
_BY_TANK = (
    "levels_kwh",
    "level_kwh",
    "discharge_kw",
    "opening_kwh",
    "reserve_kwh",
    "reserves_kwh",
    "kwh",
)


def from_version_1(value: Any) -> Any:
    """Version 1 had fields named after the two networks, and kept each tank under its network."""
    if isinstance(value, list):
        return [from_version_1(item) for item in value]
    if not isinstance(value, dict):
        return value
    record = {name: from_version_1(item) for name, item in value.items()}
    for name in _BY_TANK:
        if isinstance(record.get(name), dict) and record[name].keys() <= _TANKS.keys():
            record[name] = {_TANKS[network]: item for network, item in record[name].items()}
    if isinstance(record.get("side"), str):  # Shortage
        record["network"] = record["side"]
    if isinstance(record.get("power_per_made"), dict):  # PlantEstimate
        record["supply"] = {network: record[network] for network in _TANKS}
        record["suspect_hours"] = record["doubted_hours"]
    if all(isinstance(record.get(name), np.ndarray) for name in (*_TANKS, "price")):  # Conditions
        record["loads"] = {network: record[network] for network in _TANKS}
    if isinstance(record.get("output_kw"), dict) and "rejected_kw" in record:  # Advice, Plan
        rejected = record["rejected_kw"]
        record["rejected_kw"] = {} if rejected is None else {"heating": rejected}
    return record
