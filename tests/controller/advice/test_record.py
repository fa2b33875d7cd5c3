from dataclasses import replace

from pytest import approx

from adapters.store import codec
from controller.advice.record import Advice, Shortage
from controller.explain.sentence import shortage_text
from controller.plant.availability import Override
from controller.qp.solvers import solve
from tests.support.small_plants import (
    at,
    broken_solver,
    chillers,
    first_decision,
    run_steps,
    scenario_of,
    small_site,
    tank,
)


def all_out(start, end):
    return tuple(
        Override(name, "out_of_service", at(start), at(end)) for name in chillers().machines
    )


def test_a_shortage_says_when_and_how_much():
    site = small_site(chillers(), cold=tank(3000, capacity=3000))
    advice = first_decision(site, overrides=all_out(0, 5)).advice
    assert advice.shortages == (Shortage("cooling", at(2), at(5), approx(4500, abs=1)),)
    assert shortage_text(site, advice.shortages[0], advice.time) == (
        "Between 02:00 and 05:00 the plant will be 4,500 kWh short of the cooling load."
    )
    assert first_decision(site, overrides=all_out(0, 2)).advice.shortages == ()


def test_a_fallback_owns_up_to_a_shortage_too():
    scenario = scenario_of(small_site(chillers(), cold=tank(500)), 1, overrides=all_out(0, 5))
    (decision,), _ = run_steps(scenario, run_solver=broken_solver)
    assert decision.advice.shortages == (Shortage("cooling", at(0), at(1), approx(1000)),)


def test_the_schedule_covers_the_plan_and_survives_the_store():
    outage = (Override("chiller 3", "out_of_service", at(3), at(6)),)
    cooling = [500] * 2 + [1500] * 22
    advice = first_decision(small_site(chillers()), overrides=outage, cooling=cooling).advice
    spells = sorted((m.name, start, end, m.state) for m, start, end in advice.spells())
    assert spells == [
        ("chiller 1", at(0), at(24), "on"),
        ("chiller 2", at(0), at(2), "off"),
        ("chiller 2", at(2), at(24), "on"),
        ("chiller 3", at(0), at(3), "off"),
        ("chiller 3", at(3), at(6), "out_of_service"),
        ("chiller 3", at(6), at(24), "off"),
    ]
    assert [(change.time, change.machine.name) for change in advice.switches] == [
        (at(2), "chiller 2")
    ]
    back = codec.loads(Advice, codec.dumps(advice))
    assert replace(back, targets=None) == replace(advice, targets=None)
    assert repr(back.targets) == repr(advice.targets)  # an unknown temperature equals nothing


def test_a_plan_that_cannot_be_explained_is_still_given_but_not_called_optimal(monkeypatch):
    scenario = scenario_of(small_site(chillers(), cold=tank(0)), 1)
    good = run_steps(scenario)[0][0].advice
    monkeypatch.setattr("controller.cycle.explain", lambda *_: 1 / 0)
    (decision,), _ = run_steps(scenario, run_solver=lambda *given: solve(*given))
    assert (decision.advice.quality, decision.advice.output_kw) == ("degraded", good.output_kw)
    assert "could not be explained" in decision.advice.reason
