"""Staging for a fallback, which has no solver to take up what rounding changes."""

from collections.abc import Mapping

from controller.plant.machines import NOISE
from controller.plant.weather import Air
from controller.site import Site
from controller.staging.bank import Bank, has_limits
from controller.staging.records import MachineSetpoint, Records
from controller.state import Observations

# A tank is trusted with a shortfall only if it could carry it for this long.
_COVER_HOURS = 3.0

Staging = tuple[tuple[MachineSetpoint, ...], dict[str, float]]


def stage_unplanned(
    site: Site,
    seen: Observations,
    records: Records,
    output_kw: Mapping[str, float],
    loads_kw: Mapping[str, float],
    air: Air,
) -> Staging:
    """The machines and each group's output. Rounds down while the tanks can cover the load, then
    up, and only then cuts a rest short."""
    plant, needed = site.plant, {}
    for network, load in loads_kw.items():
        _, cover = plant.tank_limits_kw(network, seen.levels_kwh, _COVER_HOURS)
        needed[network] = (1 - NOISE) * min(plant.made_kw(network, output_kw), load - cover)
    for round_up, cut_rests in ((False, False), (True, False), (True, True)):
        machines, staged = _stage(site, seen, records, output_kw, air, round_up, cut_rests)
        if all(plant.made_kw(network, staged) >= kw for network, kw in needed.items()):
            break
    return machines, staged


def _stage(
    site: Site,
    seen: Observations,
    records: Records,
    output_kw: Mapping[str, float],
    air: Air,
    round_up: bool,
    cut_rests: bool,
) -> Staging:
    present = site.interval(seen.now)
    machines, totals = [], {}
    for group in (group.derated(air) for group in site.plant.groups):
        bank = Bank(
            group, records, seen.overrides, present, seconds_in=seen.seconds_in, cut_rests=cut_rests
        )
        asked = output_kw[group.name]
        needed = int(group.machines_needed(asked))
        fit = int(asked / (group.least_load * group.machine_kw))
        count = min(max(needed, bank.running), fit)
        count = max(count, needed) if round_up or not has_limits(group) else count
        chosen = bank.choose([group.count if count and group.runs_together else count])
        machines += bank.setpoints(chosen, asked)
        totals[group.name] = bank.fitted(asked, len(chosen))
    return tuple(machines), totals
