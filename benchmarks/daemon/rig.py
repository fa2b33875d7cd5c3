"""What the daemon's benchmarks share."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

import psutil

from adapters.files.output import write_files
from sim.campus.generated import campus_files
from tests.support.mosquitto import Mosquitto, Peer
from tests.support.processes import Process, cefctl_process

# The queue is as long as in deploy/mosquitto/mosquitto.conf.
_BROKER_SETTINGS = ("allow_anonymous true", "max_queued_messages 200000")


def write_campus(folder: Path, more_site: str = "") -> None:
    files = campus_files()
    write_files(folder, files | {"site.toml": f"{files['site.toml']}\n{more_site}"})


@contextmanager
def broker_and_peer(folder: Path) -> Iterator[tuple[Mosquitto, Peer]]:
    with (
        Mosquitto(folder / "mosquitto", _BROKER_SETTINGS) as broker,
        Peer(broker.port, ["cef/status", "cef/setpoints", "cef/flexibility"]) as peer,
    ):
        yield broker, peer


def daemon_process(
    folder: Path,
    broker: Mosquitto,
    *options: object,
    data: Path | None = None,
    env: Mapping[str, str] | None = None,
) -> Process:
    """`data` has site.toml and history.csv, if `folder` does not."""
    site, history = (data or folder) / "site.toml", (data or folder) / "history.csv"
    places = ["--site", site, "--history", history, "--state", folder / "state"]
    return cefctl_process(["run", *places, "--mqtt", broker.url, *options], folder / "run.log", env)


def wait_online(peer: Peer, online: bool = True) -> None:
    peer.expect("cef/status", lambda status: status["online"] is online)


def resident_mb(daemon: Process) -> float:
    """With its solver's process. Libraries that both have mapped count twice."""
    return (
        float(sum(psutil.Process(p).memory_info().rss for p in (daemon.pid, *daemon.children)))
        / 1e6
    )


def cpu_seconds(daemon: Process) -> float:
    return float(
        sum(sum(psutil.Process(p).cpu_times()[:2]) for p in (daemon.pid, *daemon.children))
    )
