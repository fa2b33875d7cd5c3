import json

import numpy as np

from adapters.mqtt import Message
from tests.support.daemon import at, sample

TOPIC = "cef/forecast/price"
PRICES = [sample(hours, 1 + hours) for hours in range(4)]
WITHDRAWAL = {"start": at(2), "end": at(4), "cancelled": True}


def known(bench):
    return int(np.isfinite(bench.look().seen.ahead["price"]).sum())


def test_a_withdrawal_takes_back_what_came_before_it_and_no_more(bench):
    def send(*documents):
        bench.intake.take([Message(TOPIC, json.dumps(d).encode()) for d in documents])

    send(PRICES, WITHDRAWAL)
    assert known(bench) == 2
    send(WITHDRAWAL, PRICES)
    assert known(bench) == 4
    bench.send(TOPIC, WITHDRAWAL, retained=True)
    assert known(bench) == 4
    assert bench.send(TOPIC, WITHDRAWAL).has_late_data
    assert known(bench) == 2
