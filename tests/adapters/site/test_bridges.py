import re
from pathlib import Path

import pytest

from adapters.bridges.kinds import make_bridge
from adapters.site import parse_site
from controller.errors import InputError
from sim.campus.generated import SITE_TOML

WEATHER = '[bridges.weather]\nprovider = "nws"\nlatitude = 37\nlongitude = -122\n'
BACNET = '[bridges.bacnet]\npriority = 12\n[[bridges.bacnet.devices]]\naddress = "127.0.0.1"\n'
WRITING = f'{BACNET}heartbeat = "AV1"\n'
LIMITS = 'min = "0 ton", max = "10 ton"'
GRID = 'read = [{object = "AI1", point = "grid"}]\n'


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        (WEATHER.replace("latitude", "lattitude"), "bridges.weather: lattitude: unknown key. Did"),
        (WEATHER.replace("37", "137"), "latitude: it must be less than or equal to 90"),
        (WEATHER + 'url = "http://127.0.0.1/?apikey=1"', "api_key_file"),
        (WEATHER.replace(".weather", ".sky"), "bridges.sky: say which kind"),
        (WEATHER.replace(".weather", '."a/#"'), "cannot name a bridge"),
        ('[bridges.openadr]\nurl = "http://vtn.invalid"\nven_name = "v"', "needs an https://"),
        (BACNET + "reads = []", 'devices[1].reads: unknown key. Did you mean "read"?'),
        (BACNET.replace("127.0.0.1", "255.255.255.255"), "not the address of one device"),
        (BACNET.replace("12\n", "1\n"), "priority: it must be greater than or equal to 7"),
        (BACNET + GRID.replace("AI1", "pump 1"), 'Write it like "analog-input,3"'),
        (BACNET + GRID.replace("grid", "grit"), '"grit" is not a point'),
        (BACNET + GRID.replace("}", ', unit = "degF"}'), "measures something else"),
        (BACNET + GRID + '[telemetry.points.grid]\nvalue_field = "v"', "Remove value_field"),
        (
            BACNET
            + 'read = [{object = "AI1", point = "outdoor"}, {object = "AI2", point = "outdoor"}]',
            "outdoor is given twice",
        ),
        (BACNET + 'read = [{object = "MSI1", machine = "hrc 1", signal = "on"}]', "true_values"),
        (BACNET + f'write = [{{object = "AO1", setpoint = "hrc", {LIMITS}}}]', "heartbeat"),
        (WRITING + 'write = [{object = "AO1", setpoint = "hrc"}]', "give its limits"),
        (WRITING + f'write = [{{object = "AI1", setpoint = "hrc", {LIMITS}}}]', "is an input"),
        (WRITING + f'write = [{{object = "AV1", setpoint = "hrc", {LIMITS}}}]', "given twice"),
    ],
)
def test_a_mistake_is_named(tables, words):
    with pytest.raises(InputError, match=re.escape(words)):
        config = parse_site(f"{SITE_TOML}\n{tables}", Path("site.toml"))
        make_bridge(config, next(iter(config.bridges)))


def test_the_manual_s_examples_are_sound(tmp_path):
    page = (Path(__file__).parents[3] / "docs/integrator/bridges.md").read_text("utf-8")
    tables = "".join(re.findall(r"```toml\n(.*?)```", page, re.DOTALL))
    config = parse_site(f"{SITE_TOML}\n{tables}", tmp_path / "site.toml")
    assert [section.kind for section in config.bridges.values()] == ["weather", "bacnet", "openadr"]
    assert make_bridge(config, "bacnet")
