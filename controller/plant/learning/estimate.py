"""How the plant differs from its site file."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from controller.plant.equipment import Plant
from controller.plant.machines import Group

# A plan that expected nothing of a group would never ask it again, and never see it recover.
_LEAST_WORKING_SHARE = 0.25


def working_share(running: float, lost: float) -> float:
    return max(1 - lost / max(running, 1), _LEAST_WORKING_SHARE)


@dataclass(frozen=True)
class PlantEstimate:
    """Each mapping is by group, and a group that is left out is as the site file says."""

    power: Mapping[str, float] = field(default_factory=dict)
    """Multiples of the site file's figure for the output that is asked, as are the next two."""
    cooling: Mapping[str, float] = field(default_factory=dict)
    heating: Mapping[str, float] = field(default_factory=dict)
    power_rise_per_c: float = 0.0
    """Of the chillers, on top of the site file's."""
    by_wet_bulb: bool = False
    """Whether that follows the wet-bulb temperature, and not the dry."""
    standing_kw: float = 0.0
    """On top of the site file's."""
    lost: Mapping[str, int] = field(default_factory=dict)
    """Machines that make nothing, though nobody has said which."""
    power_per_made: Mapping[str, float] = field(default_factory=dict)
    """In the recent weather, as a multiple of the site file's."""
    error_kw: float = 0.0
    """The ordinary error that remains in the plant's power."""
    hours: int = 0
    """Of readings that it rests on."""
    doubted_hours: int = 0
    """Of readings too far from the site file to be believed."""

    def made(self, group: Group) -> float:
        return (self.cooling if group.side == "cooling" else self.heating).get(group.name, 1.0)

    def applied(self, plant: Plant, out: Mapping[str, int] | None = None) -> Plant:
        """`out` counts each group's machines that are known to be out of service."""
        groups = tuple(self._group(g, g.count - (out or {}).get(g.name, 0)) for g in plant.groups)
        return replace(plant, groups=groups, standing_kw=plant.standing_kw + self.standing_kw)

    def _group(self, group: Group, in_service: int) -> Group:
        name, lost = group.name, self.lost.get(group.name, 0)
        working = working_share(in_service, lost)
        power = working * self.power.get(name, 1.0)
        rise = self.power_rise_per_c * (group.kind == "chiller")
        return replace(
            group,
            power=power * group.power,
            auxiliaries_kw=power * group.auxiliaries_kw,
            cooling=working * self.cooling.get(name, 1.0) * group.cooling,
            heat=working * self.heating.get(name, 1.0) * group.heat,
            power_rise_per_c=group.power_rise_per_c + rise * (not self.by_wet_bulb),
            power_rise_per_wet_bulb_c=group.power_rise_per_wet_bulb_c + rise * self.by_wet_bulb,
            runs_together=lost > 0,
        )
