"""What the run must show. Each function counts faults, so all should give zero."""

from datetime import datetime
from pathlib import Path
from typing import Any

from adapters.store.backup import reading
from benchmarks.faults.ordeal import Ordeal
from controller.advice.fields import setpoint_fields
from controller.calendar import HOUR
from controller.plant.points import LEVELS
from controller.site import Site


def _seconds(text: str) -> float:
    return datetime.fromisoformat(text).timestamp()


def _answered(ordeal: Ordeal) -> dict[int, Any]:
    return {now: told for now, told in ordeal.answers.items() if told}


def _is_within_limits(site: Site, told: Any) -> bool:
    checks = []
    for group in site.plant.groups:
        checks.append(0 <= told["groups"][group.name]["output_kw"] <= group.capacity_kw + 1e-6)
    for tank in site.plant.storage:
        field = setpoint_fields(site)[f"{tank.name}_discharge"]
        checks.append(abs(field.unit.read(told[field.key])) <= tank.max_rate_kw + 1e-6)
    return all(checks)


def without_valid_setpoints(ordeal: Ordeal) -> int:
    answers = ordeal.answers.items()
    return sum(not told or _seconds(told["valid_until"]) != now + HOUR for now, told in answers)


def outside_limits(ordeal: Ordeal) -> int:
    site = ordeal.historian.plant.scenario.site
    return sum(not _is_within_limits(site, told) for told in _answered(ordeal).values())


def wrong_peaks(ordeal: Ordeal) -> int:
    """The run lies within one month."""
    plant = ordeal.historian.plant
    grid = [0.0, *(float(response.grid_kw) for response in plant.responses)]
    return sum(
        abs(told["peak_to_date_kw"] - max(grid[: 1 + (now - plant.scenario.start) // HOUR])) > 1e-6
        for now, told in _answered(ordeal).items()
    )


def lost_readings(ordeal: Ordeal, state: Path) -> int:
    with reading(state) as db:
        stored = set(db.execute("SELECT series, time, value FROM readings"))
    sent = ((topic.rpartition("/")[2], sample) for topic, sample in ordeal.sent)
    return sum(
        (point, _seconds(sample["time"]), sample["exact"]) not in stored for point, sample in sent
    )


def missing_from_influxdb(ordeal: Ordeal) -> int:
    plant, answered = ordeal.historian.plant, _answered(ordeal)
    tables = {
        name: {row["time"]: row for row in ordeal.influxdb.query(f"SELECT * FROM {name}")}
        for name in ("setpoints", "solver", "forecasts", "plan", "telemetry")
    }
    missing = sum(now not in tables[name] for now in answered for name in list(tables)[:4])
    missing += sum(
        tables["setpoints"].get(now, {}).get("chiller_ton") != told["chiller_ton"]
        for now, told in answered.items()
    )
    for topic, sample in ordeal.sent:
        point = topic.rpartition("/")[2]
        start = int(_seconds(sample["time"])) - HOUR * (point in LEVELS)
        field = f"{point}_{plant.scenario.site.units.of(point).suffix}"
        value = tables["telemetry"].get(start, {}).get(field)
        missing += value is None or abs(value - sample["value"]) > 1e-6
    return missing
