"""How the plant differs from its site file."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from controller.plant.equipment import Plant
from controller.plant.machines import Group
from controller.plant.networks import ELECTRICITY
from controller.plant.weather import LinearResponse

# If a plan expected nothing of a group, it would never run it again and never see it recover.
_LEAST_WORKING_SHARE = 0.25


def working_share(running: float, lost: float) -> float:
    return max(1 - lost / max(running, 1), _LEAST_WORKING_SHARE)


@dataclass(frozen=True)
class PlantEstimate:
    """Each mapping is by group, and a group that is left out is as the site file says."""

    power: Mapping[str, float] = field(default_factory=dict)
    """The power for the commanded output, as a multiple of the site file's figure."""
    supply: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    """By network, the supply for the commanded output, as a multiple of the site file's figure."""
    power_rise_per_c: float = 0.0
    """Added to the site file's slope, for the groups that have a `LinearResponse`."""
    by_wet_bulb: bool = False
    """Whether that slope is in the wet-bulb temperature and not the dry-bulb."""
    standing_kw: float = 0.0
    """Added to the site file's standing power."""
    lost: Mapping[str, int] = field(default_factory=dict)
    """How many machines seem to have failed, without a report of which ones."""
    power_per_made: Mapping[str, float] = field(default_factory=dict)
    """The power for the actual output in recent weather, as a multiple of the site file's."""
    error_kw: float = 0.0
    """The typical error of the fitted plant power."""
    hours: int = 0
    """The hours of readings that were used."""
    suspect_hours: int = 0
    """The hours of readings that were too far from the site file to be used."""

    def made(self, group: Group) -> float:
        return self.supply.get(group.network, {}).get(group.name, 1.0)

    def applied(self, plant: Plant, out: Mapping[str, int] | None = None) -> Plant:
        """`out` counts each group's machines that are known to be out of service."""
        groups = tuple(self._group(g, g.count - (out or {}).get(g.name, 0)) for g in plant.groups)
        if groups == plant.groups and not self.standing_kw:
            return plant  # with all that it has cached
        return replace(plant, groups=groups, standing_kw=plant.standing_kw + self.standing_kw)

    def _group(self, group: Group, in_service: int) -> Group:
        name, lost = group.name, self.lost.get(group.name, 0)
        working = working_share(in_service, lost)
        power = working * self.power.get(name, 1.0)
        multiples = {n: working * found.get(name, 1.0) for n, found in self.supply.items()}
        multiples[ELECTRICITY] = power
        if set(multiples.values()) == {1.0} and not (lost or self.power_rise_per_c):
            return group
        mode, weather = group.mode, group.mode.weather
        if isinstance(weather, LinearResponse) and self.power_rise_per_c:
            slope = "power_rise_per_wet_bulb_c" if self.by_wet_bulb else "power_rise_per_c"
            weather = replace(weather, **{slope: getattr(weather, slope) + self.power_rise_per_c})
        mode = replace(
            mode,
            rates={n: rate * multiples.get(n, working) for n, rate in mode.rates.items()},
            running_kw={n: kw * multiples.get(n, working) for n, kw in mode.running_kw.items()},
            weather=weather,
        )
        return replace(group, mode=mode, runs_together=lost > 0)
