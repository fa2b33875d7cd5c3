"""What a program can rely on, as lines of text: each is a name that later releases must keep.

Everything here looks at the product from outside, so that it can describe any release.
"""

import inspect
import json
import os
import re
import subprocess
import sys
from contextlib import contextmanager

import typer

import cefctl
from adapters.site import SiteConfig
from cefctl.cli import build_app
from tests.support.console import TOKEN, Api
from tests.support.mosquitto import Mosquitto, Peer
from tests.support.processes import cefctl_process, free_port, wait_for

RUN = "--site site.toml --data history.csv"
DAY = "--start 2025-07-16 --end 2025-07-17"
# By the folder that each writes.
COMMANDS = {
    "simulate": f"simulate {RUN} {DAY} --events events.csv --forecast perfect",
    "simulate-si": f"simulate --site si.toml --data history.csv {DAY} --forecast perfect",
    "optimize": f"optimize {RUN} {DAY} --events events.csv",
    "settle": "settle --site site.toml --meter simulate/dispatch.csv --events events.csv",
    "forecast": f"forecast {RUN} {DAY}",
    "sweep": f"sweep {RUN} {DAY} --events events.csv --horizon 24 --trials 1 --jobs 1",
    "nominate": f"nominate {RUN} --years 2025 --months aug",
    "buildings": "flex buildings --experiments experiments.csv --features features.csv",
    "setpoint": "flex setpoint --portfolio portfolio.csv --weather market.csv --devices 100 "
    "--events setpoint-events.csv",
    "meters": "flex meters --data meters.csv",
    "devices": "flex devices --inventory inventory.csv --loads market.csv",
    "import/history.csv": "import history.csv --site site.toml",
}
CHECK = f"check {RUN} --json"
ROUTES = """/ /healthz /metrics /api/status /api/now /api/month /api/series /api/machines
/api/tracking /api/sensors /api/operator /api/changes /api/flexibility /api/changes.csv
/api/series.csv /api/flexibility.csv""".split()  # noqa: SIM905
TOPICS = ["setpoints", "plan", "flexibility", "status", "alarms"]
# The daemon's steps. An event begins with the last.
HOURS = [f"2025-07-16T{hour}:00:00-07:00" for hour in (12, 13, 14)]
READINGS = {"cooling": 5200, "heating": 12, "electric": 11_500, "grid": 15_400, "price": 0.07}
READINGS |= {"cold_tank": 30_000, "hot_tank": 120, "outdoor": 88, "carbon": 250}


def run(folder, line):
    command = [sys.executable, "-m", "cefctl", *line.split()]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, f"{line}\n{done.stderr}"
    return done.stdout


def keys(document, path=""):
    """Dotted paths. Keys that are data, such as a month or a machine's name, end a path."""
    if isinstance(document, list):
        return {key for item in document for key in keys(item, path)}
    found = set()
    for name, value in document.items() if isinstance(document, dict) else ():
        if re.fullmatch(r"[a-z][a-z0-9_]*|\dh", name):
            found |= {path + name, *keys(value, f"{path}{name}.")}
    return found


def commands(command=None, path="cefctl"):
    command = command or typer.main.get_command(build_app())
    found = {path}
    for parameter in command.params:
        is_flag = parameter.opts[0].startswith("-")
        place = [p for p in command.params if not p.opts[0].startswith("-")]
        names = parameter.opts if is_flag else [f"argument {place.index(parameter) + 1}"]
        for name in (*names, *parameter.secondary_opts):
            choices = parameter.type_descriptor.choices or ()
            found |= {f"{path} {name}", *(f"{path} {name} {choice}" for choice in choices)}
            found |= set() if parameter.required else {f"{path} without {name}"}
    for name, child in getattr(command, "commands", {}).items():
        found |= commands(child, f"{path} {name}")
    return found


def site_keys():
    schema = SiteConfig.model_json_schema()

    def walk(node, path):
        node = schema["$defs"][node["$ref"].split("/")[-1]] if "$ref" in node else node
        found = {f"{path} = {json.dumps(choice)}" for choice in node.get("enum", ())}
        inner = [*node.get("anyOf", ()), node.get("items"), node.get("additionalProperties")]
        found = found.union(*(walk(part, path) for part in inner if isinstance(part, dict)))
        for name, part in node.get("properties", {}).items():
            key = f"{path}.{name}".lstrip(".")
            found |= {key, *walk(part, key)}
            found |= set() if name in node.get("required", ()) else {f"without {key}"}
        return found

    return walk(schema, "")


def python_names():
    found = set()
    for name in cefctl.__all__:
        thing = getattr(cefctl, name)
        found.add(name)
        if inspect.isclass(thing):
            found |= {f"{name}.{member}" for member in vars(thing) if member[0] != "_"}
            found |= {f"{name} is a {base.__name__}" for base in thing.__mro__[1:-1]}
        if inspect.isfunction(thing):
            for place, argument in enumerate(inspect.signature(thing).parameters.values(), 1):
                found.add(f"{name}({argument.name}=)")
                if argument.kind is argument.POSITIONAL_OR_KEYWORD:
                    found.add(f"{name} takes {argument.name} in place {place}")
                if argument.default is not argument.empty:
                    found.add(f"{name} without {argument.name}")
    return found


def write_campus(folder):
    """The demo's files, with a short horizon and only the weeks that the runs need."""
    run(folder, "demo --files-only --out .")
    site = (folder / "site.toml").read_text() + "\n[control]\nhorizon_hours = 24\n"
    (folder / "site.toml").write_text(site)
    (folder / "si.toml").write_text(site.replace('units = "us"', 'units = "si"'))
    header, *rows = (folder / "history.csv").read_text().splitlines(keepends=True)
    for name, first, last in (("recent", "07-06", "07-18"), ("history", "06-15", "09-02")):
        kept = (row for row in rows if f"2025-{first}" <= row < f"2025-{last}")
        (folder / f"{name}.csv").write_text("".join([header, *kept]))


def results(folder):
    """Each command's files, their columns, and the keys that it prints."""
    found = set()
    for out, line in COMMANDS.items():
        name = out.split("/")[0]
        printed = json.loads(run(folder, f"{line} --out {out} --json"))
        found |= {f"{name} --json {key}" for key in keys(printed)}
        for path in (folder / name).glob("*.*"):
            header = path.read_text().partition("\n")[0] if path.suffix == ".csv" else ""
            found.add(f"{name} {path.name}")
            found |= {f"{name} {path.name} {column}" for column in header.split(",") if column}
    return found | {f"check --json {key}" for key in keys(json.loads(run(folder, CHECK)))}


@contextmanager
def daemon_on(folder, *options):
    """Yields a peer on the broker and the API, once the daemon is online."""
    address = f"127.0.0.1:{free_port()}"
    with Mosquitto(folder / "broker", persistent=False) as broker, Peer(broker.port) as peer:
        command = ["run", "--site", folder / "site.toml", "--state", folder / "state"]
        command += ["--mqtt", broker.url, "--clock", "mqtt", "--http", address, *options]
        env = os.environ | {"CEFCTL_CONSOLE_TOKEN": TOKEN}
        with cefctl_process(command, folder / "run.log", env) as daemon:
            peer.expect("cef/status", lambda status: status["online"])
            with Api(f"http://{address}") as api:
                yield peer, api
            assert daemon.stop() == 0, daemon.log


def step(peer, time):
    peer.send("cef/clock", {"time": time, "id": time})
    return peer.expect("cef/setpoints", lambda told: told.get("tick") == time)


def _operate(peer, api):
    """Something of every kind: readings, an event, and each of an operator's changes."""
    event = {"id": "utility", "start": HOURS[2], "end": "2025-07-16T18:00:00-07:00"}
    peer.send("cef/cbp/event", event | {"cancelled": False})
    peer.send("cef/forecast/price", [{"time": time, "value": 0.09} for time in HOURS])
    for time in HOURS:
        for point, value in READINGS.items():
            peer.send(f"cef/telemetry/{point}", {"time": time, "value": value})
        step(peer, time)
        if time == HOURS[1]:
            api.change("out_of_service", machine="chiller 2")
            api.change("forced_on", machine="hrc 1", end="2025-07-16T20:00")
            api.change("peak", peak_kw=16_250)
            api.change("mode", mode="auto")
            api.change("event", event="phoned", start="2025-07-17T14:00", end="2025-07-17T16:00")
            api.change("cancel_event", event="phoned")
    peer.expect("cef/flexibility", lambda figures: figures["time"] == HOURS[-1])


def service(folder):
    """Topics, routes and metrics, with their keys. Leaves a store in `folder / "state"`."""
    found = set()
    with daemon_on(folder, "--history", folder / "recent.csv") as (peer, api):
        _operate(peer, api)
        wait_for(lambda: api.view("status")["flexibility_revision"], "the estimates")
        for topic in TOPICS:
            found |= {f"cef/{topic} {key}" for key in keys(peer.expect(f"cef/{topic}"))}
        for route in ROUTES:
            answer = api.get(route).raise_for_status()
            if route == "/metrics":
                names = re.findall(r"^# TYPE (cefctl_\w+)", answer.text, re.MULTILINE)
            elif route.endswith(".csv"):
                names = answer.content.decode("utf-8-sig").splitlines()[0].split(",")
            else:
                names = keys(answer.json()) if route != "/" else []
            found |= {route, *(f"{route} {name}" for name in names)}
        heard = [sensor["point"] for sensor in api.view("sensors")["sensors"] if sensor["time"]]
        found |= {f"cef/telemetry/{point}" for point in heard}
    for line in ("replay", "operate show"):
        printed = json.loads(run(folder, f"{line} --state state --json"))
        found |= {f"{line} --json {key}" for key in keys(printed)}
    return found


def stored(folder):
    """What the commands read from the store in `folder / "state"`."""

    def read(line):
        # A replay exits 1 where a later release decides differently.
        command = [sys.executable, "-m", "cefctl", *line.split(), "--state", "state", "--json"]
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
        assert done.stdout, done.stderr
        return json.loads(done.stdout)

    return {
        "operator": read("operate show"),
        "steps": [read(f"replay --time {time}")["recorded"] for time in HOURS],
        "months": read("settle --site site.toml")["months"],
    }


PARTS = {
    "commands": lambda folder: commands(),
    "site keys": lambda folder: site_keys(),
    "python": lambda folder: python_names(),
    "results": results,
    "service": service,
}
