"""Figures in a site file that are valid but unlikely."""

from collections.abc import Iterator
from math import isfinite
from pathlib import Path

from adapters.site import SiteConfig
from adapters.site.machines import MachineSection
from adapters.site.plant import PlantSection
from adapters.site.storage import BatterySection
from cefctl.commands.check.finding import Finding, warning
from cefctl.commands.check.tariff import check_tariff
from controller.explain.words import listed
from controller.plant.networks import ELECTRICITY, GAS
from controller.site import Site

_UNLIKE_DURATIONS = 3


def _equipment(site: Site) -> Iterator[str]:
    plant, units = site.plant, site.units
    for group in plant.groups:
        makes = "ice" if group.mode.charges else group.network
        size = f"{group.count} x {units.of(group.network).text(group.machine_kw)} of {makes}"
        heat = [
            f" and {units.of(n).text(group.supplies(n) * group.machine_kw)} of {n}"
            for n in group.by_products
        ]
        sources = [*group.heat_sources, *[GAS] * bool(group.gas)] or [ELECTRICITY]
        yield f"{group.host}: {size}{''.join(heat)}, from {listed(sources)}"
    for tank in plant.storage:
        unit = units.of(tank.network)
        falls = f" ({unit.text(tank.discharge_rate_kw(0))} when empty)"
        yield (
            f"{tank.name}: {units.stored(tank.network).text(tank.capacity_kwh)}, charging at "
            f"{unit.text(tank.charge_rate_kw)} and discharging at {unit.text(tank.max_rate_kw)}"
            + falls
            * (tank.empty_rate_kw is not None)
        )
    if plant.solar:
        yield f"solar: {units.grid.text(plant.solar.capacity_kw)}"
    limits = {"import": plant.grid.import_limit_kw, "export": plant.grid.export_limit_kw}
    if held := [f"{units.grid.text(kw)} of {way}" for way, kw in limits.items() if isfinite(kw)]:
        yield f"grid: at most {listed(held)}"


def _summary(site: Site, path: Path) -> str:
    steps = f"{path}, in {site.control.step_minutes}-minute steps:"
    return "\n- ".join([steps, *_equipment(site)])


def _pools(section: PlantSection) -> Iterator[Finding]:
    for key, tanks in (("cold_tank", section.cold_tank), ("hot_tank", section.hot_tank)):
        hours = [tank.capacity / tank.max_rate for tank in tanks]
        if hours and max(hours) > _UNLIKE_DURATIONS * min(hours):
            yield warning(
                "unlike_tanks",
                f"The {key} tables empty in {min(hours):.3g} to {max(hours):.3g} h, but are pooled "
                "as one tank. Plans count on their total rate even after the fastest is empty. "
                "Lower its max_rate to be safe.",
            )


def _tanks(site: Site) -> Iterator[Finding]:
    for tank in site.plant.tanks:
        name, capacity = tank.label, site.plant.capacity_kw(tank.network)
        hours = tank.capacity_kwh / tank.max_rate_kw
        if not capacity:
            yield warning("idle_tank", f"No machine can charge the {name}. Add one, or delete it.")
        elif not 0.25 <= hours <= 100 or not 0.05 <= tank.capacity_kwh / capacity <= 100:
            yield warning(
                "unit_mix_up",
                f"The {name} empties in {hours:.3g} h at its max_rate, and the machines would fill "
                f"it in {tank.capacity_kwh / capacity:.3g} h; a few hours is usual. Check the "
                "units of its capacity and rate.",
            )
    for tank in site.plant.storage:
        if not tank.min_kwh <= tank.initial_kwh <= tank.max_kwh:
            text = f"The {tank.label}'s initial_level is not between min_level and max_level."
            yield warning("tank_level", text)


def check_settings(config: SiteConfig, path: Path) -> Iterator[Finding]:
    site, plant = config.site, config.site.plant
    yield Finding("ok", "site", _summary(site, path))
    if site.timezone == "UTC":
        text = "The timezone is UTC. Billing months and tariff hours need the local zone."
        yield warning("timezone", text)
    sections: list[MachineSection | BatterySection] = [
        *config.plant.machines,
        *config.plant.batteries,
    ]
    for section in sections:
        yield from (warning(*caution) for caution in section.cautions(site.units.currency))
    if plant.without_backup and plant.standing_kw > 0.25 * plant.full_power_kw:
        yield warning(
            "unit_mix_up",
            f"The standing_power is {plant.standing_kw:,.0f} kW, beside machines that draw "
            f"{plant.full_power_kw:,.0f} kW at full load. Check its unit.",
        )
    yield from _tanks(site)
    yield from _pools(config.plant)
    # An import limit holds the peak down, so such a site does not miss a demand charge.
    needless = "no_demand_charge" if isfinite(plant.grid.import_limit_kw) else None
    yield from (finding for finding in check_tariff(site) if finding.check != needless)
    for program in site.programs:
        yield from (warning(*caution) for caution in program.cautions(site.plant))
