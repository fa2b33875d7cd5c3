"""Describes what was learned about the plant and its machines."""

from typing import Any

from controller.advice.record import Advice
from controller.explain.words import amount, listed, when
from controller.plant.learning.estimate import PlantEstimate
from controller.site import Site

# Half a day shows the plant by day and by night.
_FEWEST_HOURS = 12
_LARGE_GAP = 0.1
# These are shares of the plant's full power.
_LARGE_STANDING, _LARGE_ERROR = 0.05, 0.05
# An alarm clears only well under its threshold, so that it does not chatter.
_CLEARING_SHARE = 0.7
_FAULTS = {
    "unavailable": "reports that it is unavailable",
    "not_running": "does not make its commanded output",
    "not_stopping": "runs although it was commanded to stop",
}


def learned_fields(site: Site, estimate: PlantEstimate) -> dict[str, Any]:
    """`power` and `output` are multiples of the site file's figures."""
    return {
        "hours": estimate.hours,
        "error_kw": round(estimate.error_kw, 1),
        "standing_kw": round(site.plant.standing_kw + estimate.standing_kw, 1),
        "groups": [
            {
                "name": group.name,
                "power": round(estimate.power_per_made.get(group.name, 1.0), 3),
                "output": round(estimate.made(group), 3),
                "lost": estimate.lost.get(group.name, 0),
            }
            for group in site.plant.groups
        ],
    }


def mismatch_text(site: Site, estimate: PlantEstimate, *, is_raised: bool = False) -> str:
    """Returns an empty string unless the plant is far from its site file."""
    ease = _CLEARING_SHARE if is_raised else 1.0
    gaps, grid, full = [], site.units.grid, ease * site.plant.full_power_kw
    for group in site.plant.groups:
        if abs((power := estimate.power_per_made.get(group.name, 1.0)) - 1) > ease * _LARGE_GAP:
            gaps.append(f"{group.name} draws {power:.0%} of its rated power for what it makes")
        if abs((made := estimate.made(group)) - 1) > ease * _LARGE_GAP:
            gaps.append(f"{group.name} makes {made:.0%} of what it is asked")
    if abs(estimate.standing_kw) > _LARGE_STANDING * full:
        more = "more" if estimate.standing_kw > 0 else "less"
        gaps.append(
            f"the plant's standing power is {amount(grid, abs(estimate.standing_kw))} {more}"
        )
    if estimate.error_kw > _LARGE_ERROR * full:
        gaps.append(f"its metered power is {amount(grid, estimate.error_kw)} from any fit")
    if not gaps or max(estimate.hours, estimate.suspect_hours) < _FEWEST_HOURS:
        return ""
    return (
        f"The plant differs from its site file: {listed(gaps)}. Plans allow for what was learned. "
        "Check the meters, and run `cefctl calibrate` for better figures."
    )


def machine_trouble_text(site: Site, advice: Advice) -> str:
    texts = [
        f"{name} {_FAULTS[fault.kind]}, since {when(int(fault.since), advice.time, site.timezone)}."
        for name, fault in advice.faults.items()
    ]
    texts += [
        f"By the tank's balance, {count} of the {name} machines made nothing. All are asked to "
        "run until it is known which: find it, and mark it out of service."
        for name, count in advice.estimate.lost.items()
    ]
    return " ".join([*texts, "The plan works around that."]) if texts else ""
