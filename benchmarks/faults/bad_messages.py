"""Messages that a historian should not send, but does."""

import json
from random import Random

from cefctl.commands.plant.historian import Historian
from controller.calendar import DAY, HOUR


def bad_message(random: Random, historian: Historian) -> tuple[str, bytes]:
    now, topics = historian.plant.now, historian.topics
    grid, tank = topics.telemetry("grid"), topics.telemetry("cold_tank")

    def sample(at: int, value: object) -> bytes:
        return json.dumps({"time": historian.time(at), "value": value}).encode()

    backwards = {"id": "x", "start": historian.time(now + DAY), "end": historian.time(now)}
    return random.choice(
        [
            (grid, random.randbytes(40)),
            (grid, b""),
            (grid, sample(now - HOUR, 14000)[:-9]),
            (grid, sample(now - HOUR, float("nan"))),
            (grid, sample(now - HOUR, "Bad Input")),
            (grid, sample(now - HOUR, 99_999)),
            (grid, sample(now - HOUR // 2, 32_767)),
            (grid, sample(now - 5 * HOUR, 1e12)),
            (grid, sample(now + 900 * DAY, 20_000)),
            (grid, b"[" * 50_000),
            (grid, b" " * 4_100_000),
            (tank, sample(now, -9999)),
            (tank, sample(now, 1e6)),
            (tank, sample(now - 900 * DAY, 40_000)),
            (topics.telemetry("cooling"), sample(now - HOUR, -5000)),
            (topics.telemetry("electric"), sample(now - HOUR, 250_000)),
            (topics.telemetry("colling"), sample(now - HOUR, 3000)),
            (topics.event, json.dumps(backwards).encode()),
            (topics.clock, b'{"time": "yesterday"}'),
        ]
    )
