"""Staging for a fallback, which has no solver to make up for the effect of rounding."""

from collections.abc import Mapping

from controller.plant.machines import NOISE
from controller.plant.weather import Air
from controller.site import Site
from controller.staging.bank import Bank, has_limits
from controller.staging.modes import chosen_now, commands
from controller.staging.records import MachineSetpoint, Records
from controller.state import Observations

# A tank is relied on to cover a shortfall only if it could do so for this long.
_COVER_HOURS = 3.0


def stage_unplanned(
    site: Site,
    seen: Observations,
    records: Records,
    output_kw: Mapping[str, float],
    loads_kw: Mapping[str, float],
    air: Air,
) -> tuple[tuple[MachineSetpoint, ...], dict[str, float]]:
    """Returns the machines and each group's output. It rounds down if the tanks can cover the
    load. Otherwise it rounds up, and as a last resort it cuts a rest short."""
    plant, interval, least_kw = site.plant, site.interval(seen.now), {}
    for network, load in loads_kw.items():
        _, cover = plant.tank_limits_kw(network, seen.levels_kwh, _COVER_HOURS)
        least_kw[network] = (1 - NOISE) * min(plant.made_kw(network, output_kw), load - cover)
    late = seen.seconds_in
    for round_up, cut_rests in ((False, False), (True, False), (True, True)):
        banks = [
            Bank(g.derated(air), records, seen.overrides, interval, late, cut_rests=cut_rests)
            for g in plant.groups
        ]
        counts = {
            b.group.name: _count(b, output_kw[b.group.name], round_up=round_up) for b in banks
        }
        machines, totals = commands(banks, chosen_now(banks, counts), output_kw)
        if all(plant.made_kw(network, totals) >= kw for network, kw in least_kw.items()):
            break
    return machines, totals


def _count(bank: Bank, output_kw: float, *, round_up: bool) -> int:
    group = bank.group
    needed = int(group.machines_needed(output_kw))
    if group.machines_of:
        return needed
    most = int(output_kw / (group.least_load * group.machine_kw) + NOISE)
    count = min(max(needed, bank.running), most)
    count = max(count, needed) if round_up or not has_limits(group) else count
    return group.count if count and group.runs_together else count
