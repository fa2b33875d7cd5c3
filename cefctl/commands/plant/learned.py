"""Reads the plant estimate that a remote controller reports in its setpoints."""

from cefctl.commands.plant.exchange import Payload
from controller.plant.learning.estimate import PlantEstimate
from controller.site import Site


def reported_estimate(site: Site, setpoints: Payload) -> PlantEstimate | None:
    """Returns None if the setpoints have no estimate. They give each group's power in recent
    weather, but not how it varies with the weather."""
    try:
        learned = setpoints["learned"]
        groups = {group["name"]: group for group in learned["groups"]}
        made = {g.name: float(groups[g.name]["output"]) for g in site.plant.groups}
        estimate = PlantEstimate(
            power={name: float(groups[name]["power"]) * share for name, share in made.items()},
            supply={
                network: {g.name: made[g.name] for g in site.plant.groups if g.network == network}
                for network in site.plant.served
            },
            standing_kw=float(learned["standing_kw"]) - site.plant.standing_kw,
            lost={name: int(groups[name]["lost"]) for name in made},
        )
    except (KeyError, TypeError, ValueError):
        return None
    return estimate if all(share > 0 for share in made.values()) else None
