"""The reference plants: the generated campus, each with something changed."""

import re

from sim.campus.generated import SITE_TOML

WITH_CBP = SITE_TOML
PLAIN = SITE_TOML.partition("[cbp]")[0]
LIMITS = 'min_load = 0.3\nmin_run = "3 h"\nmin_rest = "2 h"\n'
CURVE = (
    'part_load = [{ load = 0.3, power = "0.7 kW/ton" }, { load = 0.6, power = "0.5 kW/ton" }]\n'
    'auxiliaries = "110 kW"\nstart_cost = "80 USD"\npower_rise = "2 %/degC"\n'
)
OLD_CHILLERS = '[[plant.chillers]]\nname = "old"\ncapacity = "1500 ton"\npower = "0.8 kW/ton"\n'


def without(site, *tables):
    for table in tables:
        site = re.sub(rf"\[+plant\.{table}\]+\n(.+\n)+", "", site)
    return site


def with_keys(site, **keys_by_group):
    for group, keys in keys_by_group.items():
        site = site.replace(f'name = "{group}"\n', f'name = "{group}"\n{keys}')
    return site


# Each ends with its [control] table. `EVENTS` names the programme whose events it is given.
SITES = {
    "cbp": WITH_CBP + "[control]\n",
    "paper": WITH_CBP + '[control]\npolicy = "paper"\n',
    "no-hot-tank": with_keys(without(PLAIN, "hot_tank"), hrc="rejects_heat = true\n")
    + "[control]\n",
    "no-boiler": without(PLAIN, "boilers") + "[control]\n",
    "no-tanks": without(PLAIN, "cold_tank", "hot_tank") + "[control]\n",
    "curves": with_keys(PLAIN, chiller=CURVE) + OLD_CHILLERS + "[control]\n",
    "staging": with_keys(PLAIN, chiller=LIMITS, hrc=LIMITS, boiler=LIMITS) + "[control]\n",
    "quarter-hours": PLAIN + "[control]\nstep_minutes = 15\n",
    "si-emergency": without(PLAIN, "heat_recovery_chillers", "boilers", "hot_tank").replace(
        '"us"', '"si"'
    )
    + '[programs.emergency]\npayment = "2 USD/kWh"\n[control]\n',
    "firm-service": PLAIN
    + '[programs.firm_service]\nlevel = "15.5 MW"\npenalty = "6 USD/kWh"\n[control]\n',
    "critical-peak": PLAIN + '[programs.critical_peak]\nsurcharge = "1.2 USD/kWh"\n[control]\n',
    "coincident-peak": PLAIN
    + '[programs.coincident_peak]\npreset = "ercot-4cp"\ncharge = "60 USD/kW"\n[control]\n',
}
EVENTS = {
    "cbp": "cbp",
    "paper": "cbp",
    "si-emergency": "emergency",
    "firm-service": "firm_service",
    "critical-peak": "critical_peak",
}
