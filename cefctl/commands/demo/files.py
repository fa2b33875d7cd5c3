from cefctl.commands.init.starter_site import starter_text
from sim.campus.demo import demo_files
from sim.campus.generated import SITE_TOML, ZONE
from sim.campus.plants import DEMO_PLANTS

FIRST_LINE = SITE_TOML.splitlines()[0]
"""It marks a site file as the demo's own, which the demo may replace."""


def files_of(plant: str) -> dict[str, str]:
    if (demo := DEMO_PLANTS.get(plant)) is None:
        return demo_files()
    site = starter_text(plant, "site.toml", f"Demo {plant} plant (generated)", ZONE, demo.units)
    return {"site.toml": f"{FIRST_LINE}\n{site}", "history.csv": demo.history()}
