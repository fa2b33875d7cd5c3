"""The generated campus as the demo runs it: with machine limits, every flexibility estimate, and a
true plant that uses more power than its site file says."""

from sim.campus.flexibility_files import flexibility_examples
from sim.campus.generated import SITE_TOML, campus_files

_LIMITS = 'min_load = 0.25\nmin_run = "2 h"\nmin_rest = "2 h"\n'
_GROUP_KEYS = {
    "chiller": f'{_LIMITS}auxiliaries = "110 kW"\nstart_cost = "150 USD"\n',
    "hrc": _LIMITS,
    "boiler": _LIMITS,
}
_SITE_CHANGES = {
    # The demand charge is low enough that it pays to deliver the bid in every event hour.
    '"9 USD/kW"': '"6 USD/kW"',
    # The pumps and fans are counted separately, as auxiliaries.
    '"0.55 kW/ton"': '"0.5 kW/ton"',
    **{f'name = "{name}"\n': f'name = "{name}"\n{keys}' for name, keys in _GROUP_KEYS.items()},
}
# The true plant differs too little to raise `model_mismatch`.
_TRUE_CHANGES = {'"0.5 kW/ton"': '"0.54 kW/ton"', '"1.35 kW/ton"': '"1.42 kW/ton"'}
_TRUE_HEADING = "# What the demo's plant really is. Only the simulation reads this file.\n"
_SIMULATION = "[simulation]\nmeter_noise = 0.002\nlevel_noise = 0.001\n"


def _changed(text: str, changes: dict[str, str]) -> str:
    for old, new in changes.items():
        text = text.replace(old, new)
    return text


def demo_files() -> dict[str, str]:
    examples, site = flexibility_examples(), _changed(SITE_TOML, _SITE_CHANGES)
    true_site = _changed(site.partition("[cbp]")[0], _TRUE_CHANGES)
    sites = {
        "site.toml": f"{site}\n{examples.toml}",
        "true-site.toml": _TRUE_HEADING + true_site + _SIMULATION,
    }
    return examples.files | campus_files() | sites
