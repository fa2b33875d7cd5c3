"""Backlogs, floods and access lists, on a real Mosquitto."""

import json
from datetime import UTC, datetime
from pathlib import Path

from cefctl.daemon.intake.rate_limiter import RateLimiter
from tests.support.daemon import Live, at, sample, write_site
from tests.support.mosquitto import Peer
from tests.support.processes import PATIENCE, wait_for

SHIPPED = Path(__file__).parents[4] / "deploy" / "mosquitto" / "mosquitto.conf"


def stored(live, series):
    query = "SELECT count(*) FROM readings WHERE series = ?"
    return live.daemon.store.run(lambda db: db.execute(query, (series,)).fetchone()[0])


def test_a_backlog_far_over_the_rate_limit_loses_nothing_at_either_qos(
    tmp_path, start_mosquitto, cleanup
):
    queueing = [
        line for line in SHIPPED.read_text().splitlines() if line.startswith(("max_q", "upgrade"))
    ]
    broker = start_mosquitto(settings=["allow_anonymous true", *queueing])
    peer = cleanup(Peer(broker.port, ["cef/status", "cef/setpoints"]))
    site = write_site(tmp_path, "[telemetry]\nmax_messages_per_second = 5")
    live = cleanup(Live(site, broker, peer))
    live.stop()
    for qos, point in enumerate(["electric", "grid"]):
        for number in range(1500):
            reading = json.dumps(sample(-number / 1500, 12_000 + number))
            sent = peer.client.publish(f"cef/telemetry/{point}", reading, qos)
    sent.wait_for_publish(PATIENCE)
    with live:
        assert live.step(0)["quality"] == "optimal"
        assert (stored(live, "electric"), stored(live, "grid")) == (1500, 1500)


def test_a_flood_gets_half_the_time_and_is_named_once_it_lasts():
    pace = RateLimiter(max_per_second=5)
    assert pace.pause(["a"] * 5 + ["b"] * 5, 0.0, 0.125) == 0
    assert pace.pause(["a"], 0.125, 0.25) == 0.125
    assert pace.flooded_topic(1) == ""
    for second in range(1, 130):
        pace.pause(["a"] * 9, second, second + 0.1)
    assert [pace.flooded_topic(now) for now in (130, 150)] == ["a", ""]


def test_denied_setpoints_are_critical_until_the_access_list_is_mended(
    tmp_path, start_mosquitto, cleanup, cefctl
):
    rules = tmp_path / "acl"
    rules.write_text("topic deny cef/setpoints\ntopic readwrite #\n")
    broker = start_mosquitto(settings=["allow_anonymous true", f"acl_file {rules}"])
    live = cleanup(Live(write_site(tmp_path), broker, cleanup(Peer(broker.port))))
    check = ["check", "--site", live.site, "--mqtt", broker.url, "--listen", 0]
    assert "is not known" in " ".join(cefctl(*check).out.split())
    live.report(0)
    live.peer.send("cef/clock", {"time": at(0)})
    assert "cef/setpoints (Not authorized)" in live.alarm("publish_denied")
    assert "access list" in live.daemon.watch.problems()[0]
    outcome = cefctl(*check)
    assert (outcome.code, "denies" in outcome.err) == (2, True)
    for _ in range(30):  # more than the broker lets be in flight
        live.daemon.publisher.link.publish("cef/setpoints", "{}", wait=PATIENCE)

    rules.write_text("topic readwrite #\n")
    broker.reload()
    assert live.peer.expect("cef/setpoints")["quality"] == "optimal"
    live.alarm("publish_denied", active=False)
    wait_for(lambda: not live.daemon.watch.problems())


def test_check_knows_qos_0_the_plants_meter_and_the_machines(tmp_path, mosquitto, peer, cefctl):
    now = datetime.now(UTC).isoformat()
    peer.client.publish("cef/telemetry/plant", json.dumps({"time": now, "value": 900}), 0, True)
    machines = {"chiller 1": {"on": True}, "chiler 2": {"on": True}}
    peer.send("cef/machines", {"time": now, "machines": machines}, retain=True)
    site = write_site(tmp_path)
    said = cefctl("check", "--site", site, "--mqtt", mosquitto.url, "--listen", 2, "--json").out
    for part in ("cef/telemetry/plant come at QoS 0", "machines arrives", "no machine 'chiler 2'"):
        assert part in said
    assert "grid never arrived" in said and "electric never arrived" not in said
