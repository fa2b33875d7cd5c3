import queue
from dataclasses import replace

import pytest

from adapters.mqtt import Link, broker_at
from adapters.mqtt.embedded import embedded_broker
from tests.support.processes import PATIENCE, wait_for

pytestmark = pytest.mark.slow


def test_an_unacknowledged_message_comes_again_and_is_marked(mosquitto, peer):
    def connected():
        inbox = queue.Queue()
        return Link(broker_at(mosquitto.url), ["a"], inbox.put, session="same"), inbox

    link, inbox = connected()
    with link:
        assert link.wait_ready(PATIENCE)
        for number in (1, 2):
            peer.send("a", number)
        first, _ = inbox.get(timeout=PATIENCE), inbox.get(timeout=PATIENCE)
        link.acknowledge(first)
    link, inbox = connected()
    with link:
        again = inbox.get(timeout=PATIENCE)
    assert (first.queued, again.payload, again.queued) == (False, b"2", True)


def test_an_error_in_a_callback_does_not_end_the_connection(mosquitto, peer, caplog):
    heard = []
    with Link(broker_at(mosquitto.url), ["a"], lambda m: heard.append(1 / int(m.payload))) as link:
        assert link.wait_ready(PATIENCE)
        peer.send("a", 0)
        wait_for(lambda: "Connecting again" in caplog.text)
        peer.send("a", 4, retain=True)
        assert wait_for(lambda: heard)[0] == 0.25


def test_nothing_published_offline_is_sent_late(mosquitto):
    heard = []
    link = Link(broker_at(mosquitto.url), ["a"], lambda message: heard.append(message.payload))
    link.publish("a", "stale")
    with link:
        assert link.wait_ready(PATIENCE)
        link.publish("a", "fresh")
        assert wait_for(lambda: heard) == [b"fresh"]


@pytest.mark.parametrize("old", ["pi/tags", "pi/#"])
def test_a_subscription_of_an_earlier_run_is_ended(mosquitto, peer, old):
    broker, heard = broker_at(mosquitto.url), []
    with Link(broker, [old, "a"], print, session="same") as link:
        assert link.wait_ready(PATIENCE)
    peer.send("pi/tags", 1)
    with Link(broker, ["a"], lambda m: heard.append(m.topic), session="same") as link:
        assert link.wait_ready(PATIENCE)
        peer.send("a", 1)
        assert wait_for(lambda: heard) == ["a"]
        ended = []
        link._end_old_subscription = ended.append
        link.publish("elsewhere", "", wait=PATIENCE)  # the broker has now had our request
        peer.send("pi/tags", 2)
        peer.send("a", 2)
        wait_for(lambda: len(heard) == 2)
    assert (heard, ended) == (["a", "a"], [])


def test_a_session_made_without_mqtt_5_goes_on_with_it_across_a_broker_restart(mosquitto, peer):
    broker, heard = broker_at(mosquitto.url), []
    for number, each in enumerate([replace(broker, may_speak_mqtt_5=False), broker, broker]):
        link = Link(each, ["a"], lambda m: heard.append(int(m.payload)), session="same")
        with link:
            assert link.wait_ready(PATIENCE)
            wait_for(lambda number=number: set(heard) == set(range(number)))
            assert link.uses_mqtt_5 == bool(number)
        peer.send("a", number)
        if number == 1:
            mosquitto.restart()


def test_a_broker_without_mqtt_5_is_still_used(caplog):
    heard = []
    with (
        embedded_broker() as broker,
        Link(replace(broker, may_speak_mqtt_5=True), ["a"], heard.append, session="s") as link,
    ):
        assert link.wait_ready(PATIENCE)
        link.publish("a", "1")
        assert wait_for(lambda: heard)[0].payload == b"1"
        assert not link.uses_mqtt_5 and "go unnoticed" in caplog.text
