"""The generated campus as the demo runs it: with machine limits and every flexibility estimate."""

from sim.campus.flexibility_files import flexibility_examples
from sim.campus.generated import SITE_TOML, campus_files

_LIMITS = 'min_load = 0.25\nmin_run = "2 h"\nmin_rest = "2 h"\n'
_GROUPS = ("chiller", "hrc", "boiler")


def demo_files() -> dict[str, str]:
    """By name."""
    examples, site = flexibility_examples(), SITE_TOML
    # Low enough that it pays to deliver the bid in every event hour.
    site = site.replace('demand_charge = "9 USD/kW"', 'demand_charge = "6 USD/kW"')
    for group in _GROUPS:
        site = site.replace(f'name = "{group}"\n', f'name = "{group}"\n{_LIMITS}')
    return examples.files | campus_files() | {"site.toml": f"{site}\n{examples.toml}"}
