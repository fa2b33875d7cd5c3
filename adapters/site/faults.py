"""The ways in which a plant's equipment cannot work together, each with its remedy."""

from collections import Counter
from collections.abc import Collection, Iterator

from adapters.files.tables.cells import name_key
from controller.advice.fields import output_fields
from controller.plant.equipment import Plant
from controller.plant.machines import Group
from controller.plant.networks import COOLING, HEATING, STEAM
from controller.site import Site

_FIRST_KINDS = {"chiller", "hrc", "boiler", "electric_boiler", "heat_pump"}
SUPPLY_REMEDIES = {
    COOLING.name: "Add a [[plant.chillers]] table",
    HEATING.name: "Add a boiler, or [[plant.heat_exchangers]] if steam makes the hot water",
    STEAM.name: 'Give a boiler or a generator network = "steam"',
}


def _has_only_first_kinds(plant: Plant) -> bool:
    """Earlier releases ran such plants despite some faults, so `cefctl check` only warns there."""
    is_newer = plant.batteries or plant.solar or STEAM.name in plant.served
    return not is_newer and {group.kind for group in plant.groups} <= _FIRST_KINDS


def most_recovered_heat(power: float) -> float:
    """For each kW of cooling. It cannot be much more than the cooling and the power together."""
    return round(1.1 * (1 + power), 2)


def _names(plant: Plant) -> Iterator[str]:
    for group in (group for group in plant.groups if group.machines_of):
        if any(other.name == group.name and other.machines for other in plant.groups):
            yield (
                f'"{group.name}" is the name of the ice mode of "{group.host}", and of another '
                "group. Give that group another name"
            )
    for things, records in (("groups", plant.groups), ("batteries", plant.batteries)):
        for name, count in Counter(record.name for record in records).items():
            if count > 1:
                yield f'{count} {things} are called "{name}". Give each its own name'
    if plant.batteries:
        taken = [field.name for field in output_fields(Site("", "UTC", plant))]
        counts = Counter(map(name_key, [*taken, *(group.name for group in plant.groups)]))
        for battery in (b for b in plant.batteries if counts[name_key(b.name)] > 1):
            yield (
                f'the battery "{battery.name}" shares its name with a group, a column or another '
                'battery, apart from case and punctuation. Choose one like "battery_1"'
            )


def _machines(plant: Plant, group: Group) -> Iterator[str]:
    for network in (n for n in group.heat_sources if not plant.suppliers(n)):
        other = ", or correct its own network" * (group.network == COOLING.name)
        yield (
            f'"{group.name}" runs on {network}, but no machine makes any. '
            f"{SUPPLY_REMEDIES[network]}{other}"
        )
    if group.mode.charges and group.mode.charges not in plant.initial_levels:
        yield f'"{group.host}" can make ice, but has nowhere to put it. Add [plant.ice_tank]'
    heat = group.supplies(HEATING.name) if group.network == COOLING.name else 0.0
    if heat > most_recovered_heat(group.power) and not _has_only_first_kinds(plant):
        yield (
            f'"{group.name}" would make energy from nothing: {heat:.3g} kW of heat from 1 kW of '
            f"cooling and {group.power:.3g} kW of power. Correct its heat or its power"
        )


def plant_faults(plant: Plant) -> Iterator[str]:
    if not (plant.groups or plant.batteries or plant.solar):
        yield "there are no machines. Add a [[plant.chillers]] table, for example"
    yield from _names(plant)
    for group in plant.groups:
        yield from _machines(plant, group)
    for tank in plant.tanks:
        if tank.is_commanded and not plant.chargers(tank):
            yield (
                "there is an ice_tank, but no chiller makes ice. Give one a key like "
                'ice = { capacity = 0.67, power = "0.85 kW/ton" }'
            )
        elif not plant.suppliers(tank.network) and not _has_only_first_kinds(plant):
            yield (
                f"there is a {tank.name}, but no machine supplies {tank.network}. "
                f"{SUPPLY_REMEDIES[tank.network]}, or delete the tank"
            )
    if not (plant.grid.import_limit_kw or plant.generators or plant.solar):
        yield (
            "grid.import_limit is zero and nothing generates power, so nothing can run. Give the "
            "connection's rating, or delete the key"
        )


def load_faults(plant: Plant, loaded: Collection[str], measured: Collection[str]) -> Iterator[str]:
    """`measured` names a history's columns, and `loaded` those that are ever above zero.

    A plant may well leave a whole service to others. But one that makes only steam for a hot water
    load, or the reverse, has most likely lost a `network` key or its heat exchangers.
    """
    for network, other in ((STEAM.name, HEATING.name), (HEATING.name, STEAM.name)):
        is_unserved = network in loaded and network not in plant.served and other in plant.served
        if is_unserved and not (_has_only_first_kinds(plant) and other in measured):
            yield (
                f"has a {network} load, but the site file's machines supply {other} and no "
                f"{network}. {SUPPLY_REMEDIES[network]}. If another plant serves that load, delete "
                "its column."
            )
    for group in plant.generators:
        for network in (n for n in group.by_products if n not in measured):
            if not any(other.uses(network) for other in plant.groups):
                yield (
                    f'has no {network} load, so the heat of "{group.name}" can go nowhere. Add '
                    "that column, correct the generator's network, or delete its heat."
                )
