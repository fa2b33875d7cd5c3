"""Whether the sizes of a history's loads make sense for the plant."""

from collections.abc import Iterator

import pandas as pd

from adapters.site.faults import SUPPLY_REMEDIES
from cefctl.commands.check.capacity import check_capacity
from cefctl.commands.check.electrical import check_electrical
from cefctl.commands.check.finding import Finding, warning
from cefctl.commands.check.tariff import USUAL_PRICES
from controller.market.programs.cbp.program import Cbp
from controller.plant.networks import THERMAL
from controller.site import Site
from controller.units import usual_range

_UNIT_HINTS = {
    "cooling": "a ton is 3.517 kW and 12 kBtu/h",
    "heating": "1 MMBtu/h is 293 kW and 1,000 kBtu/h",
    "steam": "1 klb/h is about 1 MMBtu/h, or 293 kW, and 1 t/h is about 650 kW",
}
# point: the usual range of its median in internal units, and the likely unit mistake
_USUAL_MEDIANS = {
    "price": (USUAL_PRICES, "prices per kWh and per MWh differ by 1,000"),
    "outdoor": ((-4.0, 38.0), "Fahrenheit and Celsius may be swapped"),
    "wet_bulb": ((-6.0, 30.0), "Fahrenheit and Celsius may be swapped"),
    "carbon": ((0.005, 1.5), "kg/MWh and kg/kWh differ by 1,000"),
}


def _thermal_units(site: Site, network: str, load: pd.Series) -> Iterator[Finding]:
    unit, machines = site.units.of(network), site.plant.capacity_kw(network)
    # Backup machines may be far larger than the load, and a short history may be all mild.
    whole_year = load.index[-1] - load.index[0] > pd.Timedelta(days=300)
    least = (1 / 3 if network in site.plant.without_backup else 0.1) if whole_year else 0.03
    if any(group.uses(network) for group in site.plant.groups):
        least = 0.0  # Other machines may take all that is made.
    if not least * machines <= load.max() <= 2.5 * machines:
        yield warning(
            "unit_mix_up",
            f"The {network} load peaks at {unit.text(load.max())}, {load.max() / machines:.2g} "
            f"times the machines' {unit.text(machines)}. A unit may be mixed up in the column's "
            f"name or in the site file: {_UNIT_HINTS[network]}.",
        )


def _electric(site: Site, load: pd.Series) -> Iterator[Finding]:
    plant_kw = site.plant.full_power_kw
    if plant_kw and site.plant.without_backup and not 0.02 <= load.max() / plant_kw <= 100:
        yield warning(
            "unit_mix_up",
            f"The campus's electric load peaks at {load.max():,.4g} kW, beside a plant that can "
            f"draw {plant_kw:,.0f} kW. A unit may be mixed up: W, kW or MW.",
        )
    if (cbp := site.program(Cbp)) and cbp.peak_cap_kw and load.max() > cbp.peak_cap_kw:
        yield warning(
            "peak_cap",
            f"The campus alone draws up to {load.max():,.0f} kW, above the peak_cap of "
            f"{cbp.peak_cap_kw:,.0f} kW, so the plant cannot keep to that cap.",
        )


def check_loads(site: Site, history: pd.DataFrame) -> Iterator[Finding]:
    """`history` is in local time, and each of its columns has values."""
    yield from check_capacity(site, history)
    yield from check_electrical(site, history)
    for network in THERMAL:
        if network in history and site.plant.capacity_kw(network):
            yield from _thermal_units(site, network, history[network].dropna())
        elif network in history and history[network].max() > 0:
            text = f"The data has a {network} load, but no machine for it. It is ignored."
            yield warning("unserved_load", f"{text} To serve it: {SUPPLY_REMEDIES[network]}.")
    if "electric" in history:
        yield from _electric(site, history["electric"].dropna())
    if {"outdoor", "wet_bulb"} <= set(history):
        share = (history["wet_bulb"] > history["outdoor"] + 1).mean()
        if share > 0.05:
            yield warning(
                "wet_bulb",
                f"wet_bulb is above outdoor in {share:.0%} of the rows, which cannot be. Check "
                "their units, and that the two are not swapped.",
            )
    for point, (usual, hint) in _USUAL_MEDIANS.items():
        low, high = usual_range(usual, site.units.currency) if point == "price" else usual
        if point in history and not low <= (median := history[point].median()) <= high:
            unit = site.units.of(point)
            yield warning(
                "unit_mix_up",
                f"The {point} column is typically {unit.show(median):.3g} {unit.label}, which is "
                f"unusual. Check the unit in its name: {hint}.",
            )
