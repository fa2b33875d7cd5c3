"""What the step does for each programme. The campus draws 1,000 kW and the plant about 300."""

from dataclasses import replace
from datetime import date

import numpy as np
import pytest
from pytest import approx

from controller.market.programs.baseline import Baseline
from controller.market.programs.cbp.program import Cbp
from controller.market.programs.cbp.rules import MonthHours
from controller.market.programs.coincident_peak.program import CoincidentPeak
from controller.market.programs.critical_peak.program import CriticalPeak
from controller.market.programs.emergency.program import Emergency
from controller.market.programs.events import Event, Notice
from controller.market.programs.firm_service.program import FirmService
from controller.policy.perfect_foresight import perfect_foresight_plan
from sim.backtest.references import ReferenceCases
from sim.backtest.score import score
from tests.support.small_plants import at, chillers, run_steps, scenario_of, small_site, tank

# The tank would rather be drawn in the morning, and stand empty all afternoon.
PRICES = [0.05] * 6 + [0.3] * 8 + [0.1] * 10
SUDDEN = Notice(lead_seconds=1800)
BID = Cbp({7: 20.0}, {"2025-07": 250.0}, raise_baseline=False)


def scenario(*programs, hours=24, called=(14, 17), **series):
    site = small_site(chillers(), cold=tank(3000, capacity=7000), horizon=36, programs=programs)
    events = tuple(Event(p.name, *map(at, called), p.name) for p in programs if p.event_label)
    return scenario_of(site, hours, events, **({"price": PRICES} | series))


@pytest.mark.parametrize("policy", ["default", "paper"])
@pytest.mark.parametrize(
    ("program", "most_kw", "why"),
    [
        (Emergency(2.0, name="emergency"), 1000, "the emergency event runs until 17:00"),
        (CriticalPeak(1.0, name="cpp"), 1000, "the critical-peak price runs until 17:00"),
        (FirmService(1100.0, 6.0, name="bip"), 1100, "the firm service level of 1,100 kW holds"),
    ],
)
def test_the_plant_sheds_in_an_event_and_says_why(program, most_kw, why, policy):
    case = scenario(program)
    decisions, done = run_steps(replace(case, site=case.site.with_control(policy=policy)))
    assert done.grid_kw[14:17].max() <= most_kw + 1 and not done.unmet_kw["cooling"].any()
    assert decisions[14].advice.explanation.why.startswith(why)
    assert run_steps(scenario())[1].grid_kw[14:17].min() > 1200


def test_no_price_leaves_cooling_unmet():
    case = scenario(Emergency(500.0, name="a"), FirmService(0.0, 500.0, name="b"), called=(8, 20))
    assert run_steps(case)[1].unmet_kw["cooling"].max() < 1


def test_an_interruption_at_short_notice_finds_the_charge_that_was_kept_for_it():
    unready = FirmService(1000.0, 6.0, name="bip", notice=SUDDEN)
    ready = replace(unready, ready_seconds=3 * 3600)
    over_kw = [run_steps(scenario(p))[1].grid_kw[14:17].max() - 1000 for p in (unready, ready)]
    assert over_kw[0] > 200 and over_kw[1] < 1


def test_a_cbp_event_at_short_notice_is_delivered_and_not_known_before():
    case = scenario(replace(BID, notice=SUDDEN))
    decisions, done = run_steps(case)
    assert [len(decisions[hour].state.events) for hour in (13, 14)] == [0, 1]
    assert score(case, done).worst_delivery > 0.9


def test_a_listed_critical_peak_day_is_not_known_before_its_notice():
    program = CriticalPeak(1.0, (14 * 60, 17 * 60), (date(2025, 7, 8),), name="cpp")
    decisions, _ = run_steps(replace(scenario(program), events=()))
    assert [len(decisions[hour].advice.calls) for hour in (15, 16)] == [0, 1]


@pytest.mark.parametrize("rule", [Baseline(), Baseline(highest=3, weekend_highest=2)])
def test_a_saturday_event_is_planned_against_the_baseline_that_it_is_settled_by(rule):
    program = replace(BID, calls_any_day=True, baseline=rule, nominations={"2025-07": 300.0})
    week = np.repeat([1500, 1450, 1400, 1350, 1300, 1000, 900], 24)
    cheap_afternoons = [0.1] * 14 + [0.05] * 2 + [0.1] * 8
    case = scenario(
        program,
        hours=6 * 24,
        called=(5 * 24 + 14, 5 * 24 + 16),
        electric=week,
        price=cheap_afternoons,
    )
    hours = score(case, perfect_foresight_plan(case.with_perfect_foresight())[0]).event_hours
    assert [hour.ratio for hour in hours] == approx([1.05, 1.05], abs=0.01)


def test_the_baseline_is_raised_in_the_hours_of_the_month_and_the_sentence_says_so():
    evening = MonthHours((17, 22), (18, 21))
    program = Cbp({7: 20.0}, {"2025-07": 400.0}, hours_by_month={7: evening}, calls_any_day=True)
    decisions, done = run_steps(
        replace(scenario(program, price=[0.1] * 17 + [0.11] * 7), events=())
    )
    assert done.grid_kw[18:20].min() > done.grid_kw[11:15].max() + 100
    assert {decisions[hour].advice.explanation.reason for hour in (18, 20)} == {"baseline"}


def system_days(*scales):
    """Three weeks and more of a load that peaks at 16:00, from Monday on at these scales."""
    shape = 5e7 * (1 + 0.3 * np.cos((np.arange(24) - 16) * np.pi / 12))
    return np.concatenate([scale * shape for scale in (*scales, *[1.0] * 30)])


def test_a_likely_system_peak_is_announced_a_day_ahead_and_shed_for():
    load = system_days(0.9, 1.2, 0.9)
    program = CoincidentPeak(15.0, name="4cp")
    case = scenario(program, hours=72, system=load, system_forecast=load)
    decisions, done = run_steps(case)
    assert decisions[11].advice.calls == ()
    (call,) = decisions[12].advice.calls
    assert call.start <= at(24 + 16) < call.end and call.chance > 0.8
    assert done.grid_kw[24 + 16] == approx(1000, abs=1) and done.grid_kw[[16, 48 + 16]].min() > 1200
    assert "chance of being a system peak" in decisions[24 + 16].advice.explanation.why
    references = ReferenceCases(case)
    paid = [
        found.programs_usd
        for found in (score(case, done), references.optimum, references.no_storage)
    ]
    assert paid == approx([-15_000, -15_000, -19_500], abs=20)


def test_the_systems_true_future_is_never_seen():
    usual = system_days(0.9, 0.9)
    loads = (usual, system_days(0.9, 1.2))
    cases = (
        scenario(CoincidentPeak(15.0, name="a"), system=load, system_forecast=usual)
        for load in loads
    )
    one, other = (run_steps(case)[1].grid_kw for case in cases)
    assert one.tolist() == other.tolist()


@pytest.mark.parametrize(
    ("lacking", "warning"), [("system", "no recent"), ("system_forecast", "no forecast")]
)
def test_a_step_without_the_systems_load_says_so(lacking, warning):
    series = dict.fromkeys(("system", "system_forecast"), system_days()) | {lacking: np.nan}
    advice = run_steps(scenario(CoincidentPeak(15.0, name="a"), hours=1, **series))[0][0].advice
    assert advice.quality == "degraded" and warning in advice.reason
