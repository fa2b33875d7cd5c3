"""The batteries' part in a correction. Their own controllers follow the meter within seconds, so a
correction lowers the import limit that they hold, and moves their setpoints to match."""

from dataclasses import dataclass

from controller.advice.record import Advice, Targets
from controller.plant.equipment import Plant
from controller.plant.live import LiveReadings

# A grid load this share of the batteries' rate above their limit shows that they can give no more.
_SATURATED = 0.02


@dataclass(frozen=True)
class BatteryCommands:
    discharge_kw: dict[str, float]
    import_kw: float

    @classmethod
    def in_force(cls, advice: Advice, plant: Plant) -> "BatteryCommands":
        flows = {b.name: advice.discharge_kw.get(b.name, 0.0) for b in plant.batteries}
        return cls(flows, advice.local_limits.battery_import_kw)


def holding(
    plant: Plant,
    advice: Advice,
    targets: Targets,
    live: LiveReadings,
    hours_left: float,
    grid_kw: float,
    ceiling_kw: float,
) -> tuple[BatteryCommands, float]:
    """The commands that bring `grid_kw` down to the ceiling, and how much of that they achieve."""
    now = BatteryCommands.in_force(advice, plant)
    if not plant.batteries:
        return now, 0.0
    slack_kw = _SATURATED * sum(battery.max_rate_kw for battery in plant.batteries)
    is_saturated = live.grid_kw > now.import_kw + slack_kw
    flows, over_kw, relief_kw = {}, grid_kw - ceiling_kw, 0.0
    for battery in plant.batteries:
        name, flow = battery.name, now.discharge_kw[battery.name]
        most = battery.most_discharge_kw(live.levels_kwh.get(name, battery.min_kwh), hours_left)
        planned = min(targets.discharge_kw.get(name, flow), flow)
        flows[name] = max(min(flow + over_kw, max(most, flow)), planned)
        over_kw -= flows[name] - flow
        relief_kw += (flows[name] - flow) * (not is_saturated)
    return BatteryCommands(flows, min(targets.battery_import_kw, ceiling_kw)), relief_kw
