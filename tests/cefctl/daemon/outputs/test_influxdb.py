"""Records reach real databases, whatever happens on the way."""

import json
import time
from pathlib import Path

import pytest

from adapters.influx.records import InfluxRecords
from adapters.store import outbox
from tests.support.daemon import HOUR, NOW, Live, sample
from tests.support.influxdb import INFLUXD, TOKEN, VICTORIA_METRICS, InfluxDb, VictoriaMetrics
from tests.support.mixed_plant import write_mixed_site
from tests.support.processes import wait_for

DASHBOARD = Path(__file__).parents[4] / "deploy" / "grafana" / "dashboard.json"


@pytest.fixture
def influxdb(tmp_path, cleanup, monkeypatch):
    if INFLUXD is None:
        pytest.skip("InfluxDB is not installed (Debian: influxdb)")
    monkeypatch.setenv("CEFCTL_INFLUXDB_TOKEN", TOKEN)
    return cleanup(InfluxDb(tmp_path / "influxdb"))


def exporting(live_with, server):
    return live_with(f'[influxdb]\nurl = "{server.url}"')


def drained(live):
    wait_for(lambda: live.daemon.store.run(outbox.counts)[0] == 0, "the outbox to empty")


def test_an_outage_and_a_restart_lose_nothing(live_with, influxdb):
    live = exporting(live_with, influxdb)
    told = [live.step(0, grid=14_000)]
    influxdb.stop()
    told += [live.step(hour, grid=14_000 + hour) for hour in (1, 2)]
    assert "502" in live.alarm("influxdb")
    assert live.daemon.watch.problems() == []
    live.stop()
    influxdb.start().wait_listening(influxdb.port)
    with live:
        drained(live)
    rows = influxdb.query("SELECT * FROM setpoints")
    assert [row["chiller_ton"] for row in rows] == [step["chiller_ton"] for step in told]
    assert {row["site"] for row in rows} == {"Demo campus (generated)"}
    grid = influxdb.query("SELECT grid_kw FROM telemetry")
    assert grid == [{"time": NOW + (n - 1) * HOUR, "grid_kw": 14_000 + n} for n in range(3)]
    assert len(influxdb.query("SELECT cooling_ton FROM forecasts")) == 36 + 2
    assert [row["solved"] for row in influxdb.query("SELECT solved FROM solver")] == [True] * 3


def test_a_battery_and_solar_power_are_recorded(tmp_path, mosquitto, peer, influxdb):
    site = write_mixed_site(tmp_path, f'[influxdb]\nurl = "{influxdb.url}"')
    with Live(site, mosquitto, peer) as live:
        peer.send("cef/telemetry/east", sample(0, 620))
        told = live.tick(0)
        drained(live)
    assert [row["east_kwh"] for row in influxdb.query("SELECT east_kwh FROM telemetry")] == [620]
    [row] = influxdb.query("SELECT * FROM setpoints")
    assert all(row[key] == told[key] for key in ("east_discharge_kw", "solar_limit_kw"))
    assert len(influxdb.query("SELECT solar_kw FROM forecasts")) == 30


def test_a_type_conflict_holds_nothing_else_up(live_with, influxdb, monkeypatch):
    live = exporting(live_with, influxdb)
    exports, store = InfluxRecords(live.daemon.site_file.config), live.daemon.store
    for value in ("text", 1):
        store.run(lambda db, value=value: exports.add(db, "clash", [(NOW, {"field": value})]))
        drained(live)
    awkward = 'say "hi", \\ then\nDROP x=1'
    store.run(lambda db: exports.add(db, "notes", [(NOW, {"text": awkward, "gap": float("nan")})]))
    live.step(0)
    drained(live)
    assert "kept" in live.alarm("influxdb_refused")
    assert store.run(outbox.counts) == (0, 1)
    assert len(influxdb.query("SELECT * FROM setpoints")) == 1
    assert influxdb.query("SELECT text FROM notes")[0]["text"] == awkward.replace("\n", " ")
    monkeypatch.setattr("adapters.influx.sender._REFUSAL_SHOWN_SECONDS", 0)
    live.alarm("influxdb_refused", active=False)


def test_records_older_than_the_database_keeps_are_no_refusal(live_with, influxdb, caplog):
    influxdb.query("ALTER RETENTION POLICY autogen ON cefctl DURATION 7d")
    live = exporting(live_with, influxdb)
    exports, store = InfluxRecords(live.daemon.site_file.config), live.daemon.store
    records = [(int(time.time()) - days * 24 * HOUR, {"age": days}) for days in (30, 1)]
    store.run(lambda db: exports.add(db, "notes", records))
    drained(live)
    assert [row["age"] for row in influxdb.query("SELECT age FROM notes")] == [1]
    assert store.run(outbox.counts) == (0, 0) and not live.daemon.sender.was_recently_refused
    assert "older than it keeps" in caplog.text


def test_a_wrong_token_keeps_the_records_and_is_not_shown(live_with, influxdb, monkeypatch, caplog):
    monkeypatch.setenv("CEFCTL_INFLUXDB_TOKEN", "wrong-77aa")
    live = exporting(live_with, influxdb)
    live.step(0)
    message = live.alarm("influxdb")
    assert "401" in message and "wrong-77aa" not in message + caplog.text
    waiting, refused = live.daemon.store.run(outbox.counts)
    assert waiting > 0 and refused == 0


def test_every_query_of_the_dashboard_finds_data(live_with, influxdb):
    live = exporting(live_with, influxdb)
    live.peer.send("cef/telemetry/cooling", sample(-1, 3000))
    live.peer.send("cef/telemetry/heating", sample(-1, 12))
    live.step(0, grid=14_000)
    assert live.tick(2)["quality"] == "degraded"
    live.peer.expect("cef/flexibility")
    drained(live)
    panels = json.loads(DASHBOARD.read_text())["panels"]
    queries = [target["query"] for panel in panels for target in panel["targets"]]
    assert len(queries) > 10
    assert [q for q in queries if not influxdb.query(q.replace("$timeFilter", "time > 0"))] == []


def test_victoria_metrics_takes_the_same_writes(live_with, tmp_path, cleanup):
    if VICTORIA_METRICS is None:
        pytest.skip("VictoriaMetrics is not installed (Debian: victoria-metrics)")
    server = cleanup(VictoriaMetrics(tmp_path / "victoria"))
    exporting(live_with, server).step(0, grid=14_000)
    assert wait_for(lambda: server.values("telemetry_grid_kw")) == [14_000]
    assert wait_for(lambda: server.values("setpoints_peak_to_date_kw")) == [14_000]
