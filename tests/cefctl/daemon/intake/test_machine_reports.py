"""What the machines say of themselves."""

import pytest
from pytest import approx

from adapters.site.service import StoreSection
from adapters.store import retention
from cefctl.daemon.step.snapshot import suspect_sensors
from controller.errors import InputError
from controller.plant.live import MachineReport
from controller.units import KW_PER_TON, KWH_PER_MMBTU
from tests.support.daemon import HOUR, NOW, at, sample


def report(bench, hours, machines):
    return bench.send("cef/machines", {"time": at(hours), "machines": machines})


def tag(machine, signal, name, more=""):
    keys = f'machine = "{machine}"\nsignal = "{signal}"\ntopic = "pi/tags"\n'
    return f'[[telemetry.machines]]\n{keys}where = {{ tag = "{name}" }}\n{more}\n'


def test_each_field_is_the_latest_that_was_given(bench):
    report(bench, -3, {"chiller 1": {"on": False}})
    report(bench, -2, {"chiller 1": {"on": True}})
    report(bench, -0.5, {"chiller 1": {"on": True, "output": 1500, "power_kw": None}})
    report(bench, -0.25, {"chiller 1": {"power_kw": 800}, "boiler 1": {"output": 10}})
    report(bench, 0.5, {"chiller 1": {"on": False}})
    seen = bench.look().seen
    assert seen.machines == {
        "chiller 1": MachineReport(True, NOW - HOUR / 2, NOW - 2 * HOUR, 1500 * KW_PER_TON, 800),
        "boiler 1": MachineReport(True, NOW - HOUR / 4, output_kw=10 * KWH_PER_MMBTU),
    }
    assert bench.live(0).machines == seen.machines
    assert (seen.is_auto, bench.faults) == (False, {})


def test_only_unavailability_outlasts_its_period_and_the_pruning(bench, monkeypatch):
    fine = {"on": True, "available": True}
    assert not report(bench, 0, {"chiller 1": fine, "chiller 2": fine}).machines_changed
    assert report(bench, 0.1, {"chiller 1": {"on": False, "available": False}}).machines_changed
    assert not report(bench, 0.2, {"chiller 1": {"available": False}}).machines_changed
    observed = bench.look(1.1)
    assert observed.seen.machines["chiller 2"].on and "machines" not in suspect_sensors(
        observed.sensors
    )
    monkeypatch.setattr(retention, "_agreed_time", lambda db: NOW + 1000 * HOUR)
    retention.prune(bench.store, StoreSection())
    observed = bench.look(1000)
    assert observed.seen.machines == {"chiller 1": MachineReport(available=False)}
    assert "machines" in suspect_sensors(observed.sensors)
    assert report(bench, 1000, {"chiller 1": {"available": True}}).machines_changed


@pytest.mark.parametrize(
    ("bad", "fault"),
    [
        ({"chiller 9": {"on": True}}, "unknown_machine"),
        ({"chiller 1": {"on": "maybe"}}, "malformed"),
        ({"chiller 1": {"on": [1]}}, "malformed"),
        ({"chiller 1": {"availible": False}}, "malformed"),
        ({"chiller 1": {"output": "900"}}, "malformed"),
        ({"chiller 1": True}, "malformed"),
        ({"chiller 1": {"output": 90_000}}, "impossible"),
        ({"chiller 1": {"power_kw": -900}}, "impossible"),
    ],
)
def test_a_bad_field_is_counted_and_costs_only_itself(bench, caplog, bad, fault):
    report(bench, 0, bad | {"chiller 2": {"on": True}})
    assert (list(bench.look().seen.machines), bench.faults) == (["chiller 2"], {fault: 1})
    assert "cef/machines" in caplog.text


def test_a_historians_tags_give_the_same_reports(bench_with):
    bench = bench_with(
        tag("chiller 1", "on", "CH1.RUN", 'period = "12 h"')
        + tag("chiller 2", "on", "CH2.MODE", "true_values = [2, 3]\nfalse_values = [1]")
        + tag("chiller 3", "on", "CH3.RUN")
        + tag("chiller 1", "output", "CH1.LOAD", 'unit = "%"')
        + tag("chiller 1", "power", "CH1.MW", 'unit = "MW"')
        + tag("chiller 2", "available", "CH2.TRIP", "true_values = [false]\nfalse_values = [true]")
    )
    tags = {"CH2.MODE": 1, "CH3.RUN": "Bad Input", "CH1.LOAD": 50, "CH1.MW": 0.6, "CH2.TRIP": 1}
    items = [sample(0, value) | {"tag": name} for name, value in tags.items()]
    assert bench.send(
        "pi/tags", [*items, sample(-9, "Running") | {"tag": "CH1.RUN"}]
    ).machines_changed
    first, second = bench.look().seen.machines.values()
    assert (first.on, first.output_kw, first.power_kw) == (True, approx(1000 * KW_PER_TON), 600)
    assert (second.on, second.available, bench.faults) == (False, False, {"malformed": 1})


@pytest.mark.parametrize(
    ("keys", "complaint"),
    [
        (tag("chiler 1", "on", "A"), "is not a machine"),
        (tag("chiller 1", "on", "A", "true_values = [2]"), "false_values"),
        (tag("chiller 1", "on", "A", 'unit = "kW"'), "no unit"),
        (tag("chiller 1", "power", "A", 'unit = "kWh"'), "measures something else"),
    ],
)
def test_a_mistaken_tag_is_refused(bench_with, keys, complaint):
    with pytest.raises(InputError, match=complaint):
        bench_with(keys)


def test_reports_and_the_mode_reach_the_step(live):
    live.step(0)
    live.daemon.operator_service.change(
        {"action": "mode", "mode": "auto", "who": "Ann", "why": "trial"}, "test"
    )
    live.peer.send("cef/machines", {"time": at(1), "machines": {"chiller 1": {"available": False}}})
    told = live.step(1)
    assert told["machines"][0]["note"] == "out_of_service"
    assert live.daemon.snapshot.observed.seen.is_auto
