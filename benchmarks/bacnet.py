"""Whether `cefctl bridge` keeps up with 500 BACnet objects, each read every 10 s, and its memory.

Five devices hold 100 objects each: the four signals of 25 chillers. Each object is a field of its
own in `cef/machines`, so every reading can be counted at the broker.
"""

import json
import sys
import tempfile
import time
from contextlib import ExitStack
from datetime import datetime
from itertools import pairwise
from pathlib import Path
from typing import Any

from benchmarks.daemon import rig
from tests.support.bacnet import BacnetDevice
from tests.support.mosquitto import Mosquitto, Peer
from tests.support.processes import cefctl_process

_DEVICES, _CHILLERS_EACH, _PERIOD = 5, 25, 10
_SITE = f"""
timezone = "UTC"
[[plant.chillers]]
name = "chiller"
count = {_DEVICES * _CHILLERS_EACH}
capacity = "1000 ton"
power = "0.6 kW/ton"
[bridges.bacnet]
listen = "127.0.0.1:0"
period = "{_PERIOD} s"
"""


def _table(device: BacnetDevice, first: int) -> str:
    reads = []
    for number in range(first, first + _CHILLERS_EACH):
        objects = {
            "on": (f"binary-input,{number}", 1, None),
            "available": (f"binary-input,{1000 + number}", 1, None),
            "output": (f"analog-input,{number}", 800, "tons-refrigeration"),
            "power": (f"analog-input,{1000 + number}", 480, "kilowatts"),
        }
        for signal, (name, value, units) in objects.items():
            device.add(name, value, units)
            reads.append(
                f'{{object = "{name}", machine = "chiller {number}", signal = "{signal}"}}'
            )
    return f'[[bridges.bacnet.devices]]\naddress = "{device.address}"\nread = [{",".join(reads)}]\n'


def measure(folder: Path, seconds: float) -> dict[str, Any]:
    with ExitStack() as stack:
        devices = [stack.enter_context(BacnetDevice(number)) for number in range(_DEVICES)]
        tables = (_table(device, 1 + _CHILLERS_EACH * n) for n, device in enumerate(devices))
        (folder / "site.toml").write_text(_SITE + "".join(tables))
        broker = stack.enter_context(Mosquitto(folder / "mosquitto"))
        peer = stack.enter_context(Peer(broker.port))
        command = ["bridge", "--site", folder / "site.toml", "--mqtt", broker.url]
        bridge = stack.enter_context(cefctl_process(command, folder / "bridge.log"))
        peer.expect("cef/machines")
        cpu, began, memory = rig.cpu_seconds(bridge), time.monotonic(), []
        while time.monotonic() - began < seconds:
            time.sleep(1)
            memory.append(rig.resident_mb(bridge))
        share = (rig.cpu_seconds(bridge) - cpu) / (time.monotonic() - began)
        reports = [json.loads(message) for message in peer.heard["cef/machines"]]
    times = [datetime.fromisoformat(report["time"]).timestamp() for report in reports]
    return {
        "rounds": len(reports),
        "fewest_values_in_a_round": min(sum(map(len, r["machines"].values())) for r in reports),
        "longest_gap_seconds": round(max(b - a for a, b in pairwise(times)), 2),
        "first_mb": round(memory[0]),
        "highest_mb": round(max(memory)),
        "share_of_a_core": round(share, 3),
    }


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        duration = float(sys.argv[1]) if len(sys.argv) > 1 else 600.0
        print(json.dumps(measure(Path(scratch), duration), indent=2))
