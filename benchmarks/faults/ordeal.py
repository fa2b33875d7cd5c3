"""The run itself. No reading and no tick is ever sent twice, so whatever is lost stays lost."""

import json
import os
import signal
import time
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass, field
from random import Random
from typing import Any

from adapters.mqtt.payloads import read_outputs
from benchmarks.daemon import rig
from benchmarks.faults.bad_messages import bad_message
from cefctl.commands.plant.historian import Historian
from tests.support.influxdb import InfluxDb
from tests.support.mosquitto import Mosquitto, Peer
from tests.support.processes import Process

_BAD_SHARE = 0.05
_OUTAGE_STEPS, _DOWN_STEPS = 12, 2


@dataclass(frozen=True)
class Dose:
    days: int = 30
    kills: int = 20
    broker_restarts: int = 10
    influxdb_outages: int = 4
    hung_solvers: int = 3
    seed: int = 1


@dataclass
class Ordeal:
    dose: Dose
    historian: Historian
    daemon: Process
    broker: Mosquitto
    peer: Peer
    influxdb: InfluxDb
    done: Counter[str] = field(default_factory=Counter)
    sent: list[tuple[str, Any]] = field(default_factory=list)
    """The good telemetry, by topic."""
    answers: dict[int, Any] = field(default_factory=dict)
    """By interval; None where the daemon was up and gave none."""

    def run(self) -> None:
        dose, plant = self.dose, self.historian.plant
        self._random, count = Random(dose.seed), plant.scenario.timeline.count
        faults = ["kills"] * dose.kills + ["broker_restarts"] * dose.broker_restarts
        faults += ["hung_solvers"] * dose.hung_solvers
        self._random.shuffle(faults)
        # Spaced, so that each fault finds the daemon up.
        places = self._random.sample(
            range(2, count - _DOWN_STEPS - 2, _DOWN_STEPS + 2), len(faults)
        )
        schedule = dict(zip(places, faults, strict=True))
        spacing = count // (dose.influxdb_outages + 1)
        outages = [spacing * (n + 1) for n in range(dose.influxdb_outages)]
        self._down_until = 0
        for step in range(count):
            self._mind_influxdb(any(first <= step < first + _OUTAGE_STEPS for first in outages))
            self._interval(step, schedule.get(step))
        self._mind_influxdb(is_out=False)

    def _mind_influxdb(self, is_out: bool) -> None:
        if is_out and self.influxdb.is_running:
            self.influxdb.stop()
            self.done["influxdb_outages"] += 1
        elif not is_out and not self.influxdb.is_running:
            self.influxdb.start().wait_listening(self.influxdb.port)

    def _interval(self, step: int, fault: str | None) -> None:
        historian, plant, random = self.historian, self.historian.plant, self._random
        telemetry = list(historian.telemetry())
        self.sent += [(topic, json.loads(payload)) for topic, payload in telemetry]
        tick = historian.topics.clock, json.dumps({"time": historian.time(plant.now)})
        messages = [*telemetry, *historian.forecasts(), *historian.events(), tick]
        # Among the messages, or during the step that the last of them starts.
        moment = random.choice([random.randrange(len(messages)), len(messages) - 1])
        if fault == "hung_solvers":
            moment = 0
        for position, (topic, payload) in enumerate(messages):
            if random.random() < _BAD_SHARE / (1 - _BAD_SHARE):
                self.peer.send(*bad_message(random, historian))
                self.done["bad_messages"] += 1
            self.peer.send(topic, payload.encode())
            self.done["good_messages"] += 1
            if fault and position == moment:
                time.sleep(random.uniform(0, 0.05))
                self._strike(fault, step)
        self._carry_out(self._answer() if step >= self._down_until else None)

    def _strike(self, fault: str, step: int) -> None:
        self.done[fault] += 1
        if fault == "kills":
            self.daemon.kill()
            rig.wait_online(self.peer, False)
            self._down_until = step + self._random.choice([0, 0, _DOWN_STEPS])
        elif fault == "broker_restarts":
            self.broker.restart()
        else:
            # The estimates after a step use the solver too. One that hangs for them is replaced
            # at once, and the step would never meet it.
            last = self.peer.latest("cef/setpoints")["time"]
            self.peer.expect("cef/flexibility", lambda figures: figures["time"] == last)
            for solver in self.daemon.children:
                os.kill(solver, signal.SIGSTOP)

    def _answer(self) -> Any:
        now = self.historian.plant.now
        if not self.daemon.is_running:
            self.done["starts"] += 1
            self.daemon.start()
        self.answers[now] = None
        with suppress(AssertionError):
            self.answers[now] = self.peer.setpoints_for(self.historian.time(now))
        return self.answers[now]

    def _carry_out(self, setpoints: Any) -> None:
        plant = self.historian.plant
        if setpoints:
            plant.advance(read_outputs(plant.scenario.site, setpoints))
        else:
            plant.advance(plant.following_load())
