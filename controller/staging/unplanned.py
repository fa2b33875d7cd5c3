"""Staging for a fallback, which has no solver to take up what rounding changes."""

from collections.abc import Mapping

from controller.plant.machines import NOISE, SIDES, Side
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
    loads_kw: Mapping[Side, float],
) -> Staging:
    """The machines and each group's output. Rounds down while the tanks can cover the load, then
    up, and only then cuts a rest short."""
    for round_up, cut_rests in ((False, False), (True, False), (True, True)):
        machines, staged = _stage(site, seen, records, output_kw, round_up, cut_rests)
        needed = {
            side: min(
                site.plant.made_kw(side, output_kw), loads_kw[side] - _cover_kw(site, seen, side)
            )
            for side in SIDES
        }
        if all(site.plant.made_kw(side, staged) >= (1 - NOISE) * needed[side] for side in SIDES):
            break
    return machines, staged


def _cover_kw(site: Site, seen: Observations, side: Side) -> float:
    tank = site.plant.tank(side)
    return tank.most_discharge_kw(seen.levels_kwh.get(side, 0.0), _COVER_HOURS) if tank else 0.0


def _stage(
    site: Site,
    seen: Observations,
    records: Records,
    output_kw: Mapping[str, float],
    round_up: bool,
    cut_rests: bool,
) -> Staging:
    present = site.interval(seen.now)
    machines, totals = [], {}
    for group in site.plant.groups:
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
