"""Figures in a site file that are valid but unlikely."""

from collections.abc import Iterator
from pathlib import Path

from adapters.site import SiteConfig
from cefctl.commands.check.finding import Finding, warning
from cefctl.commands.check.tariff import check_tariff
from controller.site import Site


def _summary(site: Site, path: Path) -> str:
    plant = site.plant
    parts = [f"{site.units.of(n).text(plant.capacity_kw(n))} of {n}" for n in plant.served]
    parts += [f"a {t.label} of {site.units.of(t.name).text(t.capacity_kwh)}" for t in plant.storage]
    return f"{path}: {', '.join(parts)}; {site.control.step_minutes}-minute steps."


def _tanks(site: Site) -> Iterator[Finding]:
    for tank in site.plant.storage:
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
        if not tank.min_kwh <= tank.initial_kwh <= tank.max_kwh:
            text = f"The {name}'s initial_level is not between min_level and max_level."
            yield warning("tank_level", text)


def check_settings(config: SiteConfig, path: Path) -> Iterator[Finding]:
    site, plant = config.site, config.site.plant
    yield Finding("ok", "site", _summary(site, path))
    if site.timezone == "UTC":
        text = "The timezone is UTC. Billing months and tariff hours need the local zone."
        yield warning("timezone", text)
    for section in config.plant.machines:
        yield from (warning(*caution) for caution in section.cautions())
    if plant.without_backup and plant.standing_kw > 0.25 * plant.full_power_kw:
        yield warning(
            "unit_mix_up",
            f"The standing_power is {plant.standing_kw:,.0f} kW, beside machines that draw "
            f"{plant.full_power_kw:,.0f} kW at full load. Check its unit.",
        )
    yield from _tanks(site)
    yield from check_tariff(site)
    for program in site.programs:
        yield from (warning(*caution) for caution in program.cautions(site.plant))
