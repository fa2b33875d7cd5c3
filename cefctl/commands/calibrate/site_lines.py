"""A fitted plant as tables of a site file."""

import json
import tomllib
from collections.abc import Mapping
from typing import Any

from adapters.site import SiteConfig
from adapters.site.plant import MACHINE_TABLES, PlantSection
from adapters.site.units import convert_steam
from cefctl.commands.calibrate.figures import figures_of
from controller.plant.equipment import Plant
from controller.plant.machines import Group
from controller.units import KW_PER_TON, KWH_PER_MMBTU, UnitSystem

_US_POWER_UNITS = {"ton": ("kW/ton", KW_PER_TON), "mmbtu_h": ("kWh/MMBtu", KWH_PER_MMBTU)}


def unit_of(key: str, group: Group | None, units: UnitSystem) -> tuple[str, float]:
    """The unit as the site file spells it, and the factor from the internal unit to it."""
    is_us = units.name == "us"
    if group is None or key == "auxiliaries":
        return "kW", 1.0
    if key.startswith("power_rise"):
        return ("%/degF", 100 * 5 / 9) if is_us else ("%/degC", 100.0)
    if not is_us:
        return "kW/kW", 1.0
    return _US_POWER_UNITS[units.of(group.network).suffix]


def _quantity(value: float, key: str, group: Group | None, units: UnitSystem) -> str:
    unit, size = unit_of(key, group, units)
    return f"{float(f'{value * size:.4g}'):g} {unit}"


def _toml(value: Any) -> str:
    if isinstance(value, Mapping):
        return f"{{ {', '.join(f'{key} = {_toml(item)}' for key, item in value.items())} }}"
    if isinstance(value, list):
        return f"[{', '.join(map(_toml, value))}]"
    return json.dumps(value, ensure_ascii=False)


def _changed_keys(old: Group, new: Group, units: UnitSystem) -> dict[str, Any]:
    changed: dict[str, Any] = {
        key: _quantity(value, key, new, units)
        for key, value in figures_of(new).items()
        if value != figures_of(old)[key]
    }
    if new.mode.part_load and (new.mode.part_load, new.power) != (old.mode.part_load, old.power):
        changed["part_load"] = [
            {"load": load, "power": _quantity(multiple * new.power, "power", new, units)}
            for load, multiple in new.mode.part_load
        ]
    return changed


def site_lines(site_text: str, config: SiteConfig, new: Plant) -> str:
    """Writes each group's whole table, to replace the site file's. Storage is left out."""
    old, units = config.site.plant, config.site.units
    written = tomllib.loads("\n".join(site_text.splitlines()))["plant"]
    blocks = []
    if new.standing_kw or old.standing_kw:
        standing = _quantity(new.standing_kw, "standing_power", None, units)
        mark = " # fitted" * (new.standing_kw != old.standing_kw)
        blocks.append(f'[plant]\nstanding_power = "{standing}"{mark}')
    for heading in MACHINE_TABLES:
        for table, section in zip(
            written.get(heading, ()), getattr(config.plant, heading), strict=True
        ):
            name = table.get("name", section.kind)
            changed = _changed_keys(old.group(name), new.group(name), units)
            for ice in new.second_modes(new.group(name)):
                if ice.power != old.group(ice.name).power:
                    power = _quantity(ice.power, "power", ice, units)
                    changed["ice"] = table["ice"] | {"power": power}
            if "power" in changed and "power" not in type(section).model_fields:
                del changed["power"]
                multiple = new.group(name).power / old.group(name).power
                changed |= section.with_power(table, multiple)
            keys = (
                f"{key} = {_toml(value)}{' # fitted' * (key in changed)}"
                for key, value in (table | changed).items()
            )
            blocks.append("\n".join([f"[[plant.{heading}]]", *keys]))
    return "\n\n".join(blocks) + "\n"


def plant_of(lines: str, config: SiteConfig) -> Plant:
    """The plant that the site file would have with these lines."""
    tables, units = tomllib.loads(lines)["plant"], config.site.units
    convert_steam(tables, units)
    kept = {key: value for key, value in config.plant if key != "standing_power"}
    return PlantSection.model_validate(kept | tables, context={"units": units}).plant()
