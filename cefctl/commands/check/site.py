"""Figures in a site file that are valid but unlikely."""

from collections.abc import Iterator
from pathlib import Path

from cefctl.commands.check.finding import Finding, warning
from cefctl.commands.check.tariff import check_tariff
from controller.plant.machines import SIDES, Group, Side
from controller.site import Site
from controller.units import KW_PER_TON

TANK_NAMES: dict[Side, str] = {"cooling": "cold tank", "heating": "hot tank"}
_USUAL_KW_PER_TON = {"chiller": (0.25, 2.0), "hrc": (0.4, 3.0)}


def _summary(site: Site, path: Path) -> str:
    plant = site.plant
    parts = [
        f"{site.units.of(side).text(plant.capacity_kw(side))} of {side}"
        for side in SIDES
        if plant.capacity_kw(side)
    ]
    parts += [
        f"a {TANK_NAMES[side]} of {site.units.stored(side).text(tank.capacity_kwh)}"
        for side, tank in plant.tanks.items()
    ]
    return f"{path}: {', '.join(parts)}; {site.control.step_minutes}-minute steps."


def _machines(group: Group) -> Iterator[Finding]:
    name = f'"{group.name}"'
    if usual := _USUAL_KW_PER_TON.get(group.kind):
        kw_per_ton = group.power * KW_PER_TON
        if not usual[0] <= kw_per_ton <= usual[1]:
            yield warning(
                "unit_mix_up",
                f"{name} draws {kw_per_ton:.3g} kW/ton, a COP of {1 / group.power:.3g}; such "
                f"machines draw {usual[0]} to {usual[1]} kW/ton. Check the unit of its power: "
                "in kW/kW it is 1 / COP.",
            )
    if group.kind == "hrc" and not 0.5 <= group.heat <= 1.1 * (1 + group.power):
        yield warning(
            "unit_mix_up",
            f"{name} gives {group.heat:.3g} kW of heat for each kW of cooling, but the cooling and "
            f"its power add up to {1 + group.power:.3g}. Check the unit of its heat.",
        )
    if group.kind == "boiler" and group.gas > 2:
        yield warning("unit_mix_up", f"{name} is only {1 / group.gas:.0%} efficient. Check that.")


def _refinements(group: Group) -> Iterator[Finding]:
    """The optional figures. Each has its key, its value, what is usual and how that is measured."""
    compressor_kw = group.power * group.machine_kw if group.side == "cooling" else 0.0
    per_degree = "% for each degC"
    figures = [
        ("power_rise", 100 * group.power_rise_per_c, (0, 6), per_degree),
        ("power_rise_wet_bulb", 100 * group.power_rise_per_wet_bulb_c, (0, 6), per_degree),
        ("capacity_fall_wet_bulb", 100 * group.capacity_fall_per_wet_bulb_c, (0, 4), per_degree),
        ("rated_wet_bulb", group.rated_wet_bulb_c, (5, 32), "degC"),
        ("start_cost", group.start_usd, (0, 2000), "USD"),
        *(("part_load", share, (0.5, 3), "times its power") for _, share in group.part_load),
        ("auxiliaries", 100 * group.auxiliaries_kw / compressor_kw, (0, 60), "% of its power")
        if compressor_kw
        else (
            "auxiliaries",
            100 * group.auxiliaries_kw / group.machine_kw,
            (0, 5),
            "% of its heat",
        ),
    ]
    for key, value, (low, high), measure in figures:
        if not low <= value <= high:
            yield warning(
                "unit_mix_up",
                f'The {key} of "{group.name}" comes to {value:.4g} {measure}; {low} to {high} is '
                "usual. Check it and its unit.",
            )
    if group.power_rise_per_c and group.power_rise_per_wet_bulb_c:
        yield warning(
            "weather_twice",
            f'"{group.name}" has both power_rise and power_rise_wet_bulb, and they add up. Keep '
            "one, unless they were fitted together.",
        )


def _standing(site: Site) -> Iterator[Finding]:
    plant = site.plant
    if plant.capacity_kw("cooling") and plant.standing_kw > 0.25 * plant.full_power_kw:
        yield warning(
            "unit_mix_up",
            f"The standing_power is {plant.standing_kw:,.0f} kW, beside machines that draw "
            f"{plant.full_power_kw:,.0f} kW at full load. Check its unit.",
        )


def _tanks(site: Site) -> Iterator[Finding]:
    for side, tank in site.plant.tanks.items():
        name, capacity = TANK_NAMES[side], site.plant.capacity_kw(side)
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
            yield warning(
                "tank_level", f"The {name}'s initial_level is not between min_level and max_level."
            )


def check_settings(site: Site, path: Path) -> Iterator[Finding]:
    yield Finding("ok", "site", _summary(site, path))
    if site.timezone == "UTC":
        yield warning(
            "timezone", "The timezone is UTC. Billing months and tariff hours need the local zone."
        )
    for group in site.plant.groups:
        yield from _machines(group)
        yield from _refinements(group)
    yield from _standing(site)
    yield from _tanks(site)
    yield from check_tariff(site)
    for program in site.programs:
        yield from (warning(*caution) for caution in program.cautions(site.plant))
