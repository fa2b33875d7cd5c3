"""Whether the solar array, the generators and the connection's limits fit a history."""

from collections.abc import Iterator
from math import isfinite

import pandas as pd

from cefctl.commands.check.finding import Finding, warning
from controller.plant.equipment import Plant
from controller.plant.machines import Group
from controller.site import Site

# Shares of the array's capacity. Bright cloud edges can lift its output a little above that.
_HIGHEST_SOLAR, _LOWEST_SOLAR_PEAK, _NIGHT_SOLAR = 1.1, 0.05, 0.02
_NIGHT_HOURS = (23, 0, 1, 2)
_MIDNIGHT_SUN_LATITUDE = 60


def _solar(plant: Plant, solar: pd.Series) -> Iterator[Finding]:
    if plant.solar is None:
        if solar.max() > 0:
            text = "The data has solar power, but the site has no [plant.solar]. It is ignored."
            yield warning("unused_solar", text)
        return
    share = solar / plant.solar.capacity_kw
    if not _LOWEST_SOLAR_PEAK <= share.max() <= _HIGHEST_SOLAR:
        yield warning(
            "solar_capacity",
            f"The solar power peaks at {solar.max():,.4g} kW, {share.max():.2g} times the array's "
            f"{plant.solar.capacity_kw:,.4g} kW. Check the capacity, and the column's unit.",
        )
    night = solar[pd.DatetimeIndex(solar.index).hour.isin(_NIGHT_HOURS)]
    lit = night > _NIGHT_SOLAR * max(plant.solar.capacity_kw, solar.max())
    if lit.mean() > 0.05 and abs(plant.solar.latitude or 0) < _MIDNIGHT_SUN_LATITUDE:
        yield warning(
            "solar_at_night",
            f"There is solar power in {lit.mean():.0%} of the hours around midnight, first at "
            f"{lit.idxmax():%Y-%m-%d %H:%M}. Check the time zone of the data and of the site, and "
            "that the column leaves out any battery.",
        )


def _generator(site: Site, group: Group, history: pd.DataFrame) -> Iterator[Finding]:
    plant, least_kw = site.plant, group.least_load * group.machine_kw
    if "electric" in history:
        usable = history["electric"].dropna() + plant.standing_kw + plant.full_power_kw
        if (share := (usable + plant.grid.export_limit_kw < least_kw).mean()) > 0.5:
            yield warning(
                "generator_too_large",
                f'"{group.name}" cannot run below {least_kw:,.0f} kW. In {share:.0%} of the rows, '
                "that is more than the site could use and export, even with every machine running. "
                "Check its capacity and min_load, and the export_limit.",
            )
    for network in (network for network in group.by_products if network in history):
        driven = sum(other.uses(network) * other.capacity_kw for other in plant.groups)
        most, heat = history[network].max() + driven, least_kw * group.supplies(network)
        must_be_taken = network in group.bound_by_products and not plant.tank(network)
        if most <= 0 or (must_be_taken and most < heat):
            unit = site.units.of(network)
            yield warning(
                "heat_has_no_use",
                f'"{group.name}" makes at least {unit.text(heat)} of {network}, but the site never '
                f"takes more than {unit.text(most)}. Check its heat and its network. Without "
                "rejects_heat, it runs only while its heat is taken.",
            )


def _connection(plant: Plant, history: pd.DataFrame) -> Iterator[Finding]:
    if "electric" not in history:
        has_inverters = bool(plant.solar or plant.batteries)
        if has_inverters or (plant.generators and isfinite(plant.grid.export_limit_kw)):
            yield warning(
                "no_campus_load",
                "The data has no electric load, so all of the site's own power that the plant does "
                "not use counts as export. If the site has such a load, add electric_kw.",
            )
        return
    array_kw = plant.solar.capacity_kw if plant.solar else 0.0
    solar = history["solar"].fillna(array_kw) if plant.solar and "solar" in history else array_kw
    own = plant.most_generated_kw - array_kw + solar
    imported = history["electric"] + plant.standing_kw - own
    if imported.max() > plant.grid.import_limit_kw:
        yield warning(
            "import_limit",
            f"The campus alone needs {imported.max():,.0f} kW from the grid on "
            f"{imported.idxmax():%Y-%m-%d at %H:%M}, after all that the site could supply itself. "
            f"That is above the import_limit of {plant.grid.import_limit_kw:,.0f} kW, and leaves "
            "nothing for the plant. Check the limit, which is for the whole site.",
        )


def check_electrical(site: Site, history: pd.DataFrame) -> Iterator[Finding]:
    if "solar" in history:
        yield from _solar(site.plant, history["solar"].dropna())
    for group in site.plant.generators:
        yield from _generator(site, group, history)
    yield from _connection(site.plant, history)
