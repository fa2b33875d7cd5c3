"""The plant as its site file has it, as the controller learned it, and as it truly was."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from controller.calendar import DAY
from controller.plant.equipment import Plant
from controller.plant.learning.estimate import PlantEstimate
from controller.plant.machines import Group
from sim.plant import SimulatedDispatch
from sim.scenario import Scenario

COMPARED_DAYS = 3
PLANT_DIFFERED = (
    "The simulated plant followed a true site file, which the controller never saw. The "
    "reference cases use the true plant, and the optimum knew of any trip in advance."
)
_NO_WET_BULB = (
    "The machines' figures follow the wet-bulb temperature, and the data has none for these "
    "dates, so they ran as rated."
)


@dataclass(frozen=True)
class Comparison:
    figure: str
    unit: str
    site_file: float
    learned: float | None
    """None if the controller's estimate is not available."""
    true: float


def true_plant_notes(scenario: Scenario) -> list[str]:
    truth, notes = scenario.true_plant, [PLANT_DIFFERED] if scenario.truth else []
    uses_wet_bulb = "wet_bulb" in truth.plant.weather_points
    if uses_wet_bulb and np.isnan(scenario.conditions.wet_bulb).all():
        notes.append(_NO_WET_BULB)
    return notes + [
        f"The trip of {trip.machine} at {scenario.site.time_text(trip.start)} is outside the run."
        for trip in truth.trips
        if trip.end <= scenario.start or trip.start >= scenario.end
    ]


def comparisons(
    scenario: Scenario, dispatch: SimulatedDispatch, estimate: PlantEstimate | None
) -> list[Comparison]:
    """The power figures are for the actual output and weather of the run's last days."""
    site, truth, air = scenario.site, scenario.true_plant, dispatch.conditions.air
    last = dispatch.timeline.between(scenario.end - COMPARED_DAYS * DAY, scenario.end)
    learned = estimate.applied(site.plant) if estimate else None

    def made_share(plant: Plant, group: Group) -> float:
        return plant.group(group.name).supplies(group.network)

    def power_kw(plant: Plant, group: Group) -> float:
        asked = dispatch.output_kw[group.name] / made_share(plant, group)
        drawn = plant.group(group.name).drawn_kw(asked, air, dispatch.running[group.name])
        return float(drawn[last].mean())

    def compare(figure: str, unit: str, value: Callable[[Plant], float]) -> Comparison:
        found = value(learned) if learned else None
        return Comparison(figure, unit, value(site.plant), found, value(truth.plant))

    def of_group(group: Group) -> list[Comparison]:
        unit = site.units.of(group.network)
        made = unit.show(float(dispatch.output_kw[group.name][last].mean()))
        rows, label = [], f"{group.host}, making ice" if group.mode.charges else group.name
        if group.power and not group.gas and made > 0.01 * unit.show(group.machine_kw):
            name = f"Power of {label}"
            rows.append(compare(name, f"kW/{unit.label}", lambda p: power_kw(p, group) / made))
        share = truth.output_shares.get(group.name, 1)
        found = made_share(learned, group) if learned else None
        if share < 1 or abs((found or 1) - 1) > 0.02:
            rows.append(Comparison(f"Output of {label}", "of that asked", 1, found, share))
        return rows

    def whole(plant: Plant) -> float:
        return plant.standing_kw + sum(
            power_kw(plant, g) for g in plant.groups if not g.is_generator
        )

    return [
        *(row for group in site.plant.groups for row in of_group(group)),
        compare("Standing power", "kW", lambda plant: plant.standing_kw),
        compare("Mean power of the whole plant", "kW", whole),
    ]


def comparison_fields(rows: list[Comparison]) -> list[dict[str, Any]]:
    return [
        {k: round(v, 4) if isinstance(v, float) else v for k, v in vars(r).items()} for r in rows
    ]
