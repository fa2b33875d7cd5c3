"""`report.html` for a nomination study, and its tables for the terminal."""

from itertools import cycle
from typing import Any

import numpy as np

from cefctl.reports.page import GREY, INK, PALETTE, RED, Section, Table, number, render_page
from cefctl.reports.plots import Trace, dots, line, panels
from controller.calendar import local_time
from sim.nomination.recommendation import Recommendation
from sim.nomination.verify import LEAST_PAYMENT_SHARE, Verification

_ROWS = {
    "energy_usd": "Energy",
    "peak_kw": "Peak",
    "demand_usd": "Demand charge",
    "bid_kw": "Bid",
    "cbp_usd": "CBP payment",
    "bill_usd": "Bill",
}


def change_table(recommendation: Recommendation) -> Table:
    names = [recommendation.month_name(month) for month, _ in recommendation.changes]
    rows = []
    for key, label in _ROWS.items():
        values = [change[key] for _, change in recommendation.changes]
        total = number(sum(values)) if key.endswith("usd") else ""
        unit = recommendation.site.units.currency if key.endswith("usd") else "kW"
        rows.append([f"{label}, {unit}", *map(number, values), total])
    return Table(["", f"{names[0]} (lead-in)", *names[1:], "Total"], rows)


def trial_table(recommendation: Recommendation, verification: Verification) -> Table:
    units = {n: recommendation.site.units.stored(n) for n in recommendation.site.plant.served[:1]}
    rows = []
    for tried in verification.tried:
        ratios = tried.ratios
        delivery = [f"{np.mean(ratios):.0%}", f"{min(ratios):.0%}"] if ratios else ["-", "-"]
        verdict = "delivered" if tried.is_delivered else "not delivered"
        share = "best by month" if tried.share is None else f"{tried.share:.0%}"
        figures = map(number, (*tried.bids_kw.values(), tried.gain_usd))
        unmet = (number(unit.show(tried.unmet_kwh[n])) for n, unit in units.items())
        verdict = "recommended" if tried is verification.recommended else verdict if ratios else ""
        rows.append([share, *figures, *delivery, *unmet, verdict])
    bids = [f"{recommendation.month_name(month)}, kW" for month in recommendation.bids_kw]
    currency = recommendation.site.units.currency
    results = [f"Net gain, {currency}", "Mean delivery", "Worst hour"]
    results += [*(f"Unmet {n}, {unit.label}" for n, unit in units.items()), ""]
    return Table(["Of the plan", *bids, *results], rows)


def _marked(name: str, x: list[float], y: list[Any], colour: str) -> Trace:
    return line(name, x, y, colour) | {"mode": "lines+markers"}


def _trial_section(recommendation: Recommendation, verification: Verification) -> Section:
    check = verification.check
    best, ladder = verification.recommended, [t for t in verification.tried if t.share is not None]
    bidding = [tried for tried in ladder if tried.ratios]
    x, x_bidding = ([float(np.mean([*t.bids_kw.values()])) for t in ts] for ts in (ladder, bidding))
    chosen = [float(np.mean([*best.bids_kw.values()]))]
    currency = recommendation.site.units.currency
    shown = {
        f"Net gain, {currency}": [
            _marked("controller", x, [tried.gain_usd for tried in ladder], PALETTE[0]),
            dots("recommended", chosen, [best.gain_usd], RED, size=13, symbol="star"),
        ],
        "Delivery, share of the bid": [
            _marked("mean hour", x_bidding, [np.mean(t.ratios) for t in bidding], PALETTE[2]),
            _marked("worst hour", x_bidding, [min(t.ratios) for t in bidding], PALETTE[1]),
            line("least allowed", x, [check.least_ratio] * len(x), GREY, dash="dash"),
        ],
    }
    for network in recommendation.site.plant.served[:1]:
        unit = recommendation.site.units.stored(network)
        unmet = [unit.show(tried.unmet_kwh[network]) for tried in ladder]
        shown[f"Unmet {network}, {unit.label}"] = [_marked("controller", x, unmet, PALETTE[0])]
    text = (
        f"The {recommendation.site.control.policy} policy with {check.choice.name} forecasts, on "
        f"{' and '.join(verification.scenarios)}, against itself with no bid. A bid is delivered "
        f"if every event hour reaches {check.least_ratio:.0%} of it, every month earns "
        f"{LEAST_PAYMENT_SHARE:.0%} of its nominal payment, and no more load goes unmet."
    )
    figure = panels(shown, "Mean monthly bid, kW")
    table = trial_table(recommendation, verification)
    return Section("What the controller delivers", text, table, figure)


def _weight_section(recommendation: Recommendation) -> Section:
    heading, curve = "Bids against scenario weight", recommendation.study.curve
    if curve is None:
        return Section(heading, "One scenario has no weight to vary. Add a year or --samples.")
    weights, bids, gains = (list(column) for column in zip(*curve.points, strict=True))
    lines = [
        _marked(recommendation.month_name(month), weights, [found[month] for found in bids], colour)
        for month, colour in zip(recommendation.bids_kw, cycle(PALETTE))
    ]
    currency = recommendation.site.units.currency
    gain = _marked("gain", weights, gains, INK)
    shown = {"Bid, kW": lines, f"Expected gain, {currency}": [gain]}
    text = (
        f"The paper's Figure 5: weight moves from {curve.first} (left) to {curve.second} (right). "
        "Any weight at all makes a scenario's events binding, so a bid may jump at either end."
    )
    if len(recommendation.study.cases) > 2:
        text += " These two gain most and least from the planned bids; the others are left out."
    return Section(heading, text, figure=panels(shown, f"Weight of {curve.second}"))


def _value_section(recommendation: Recommendation) -> Section:
    rows = [
        [f"{v.name}, per {v.unit.label}", number(v.usd, 2), number(v.without_cbp_usd, 2)]
        for v in recommendation.capacity_values
    ]
    text = (
        "What one more unit of usable tank or of machine capacity saves over these months, lead-in "
        "included. These are shadow prices: they hold for small additions, at the same peak caps."
    )
    currency = recommendation.site.units.currency
    table = Table(["", f"In the CBP, {currency}", f"Outside it, {currency}"], rows)
    return Section("The value of more capacity", text, table)


def _scenario_section(recommendation: Recommendation) -> Section:
    study, zone = recommendation.study, recommendation.site.timezone
    rows = []
    for story, outcome in zip(study.cases, study.nomination.outcomes, strict=True):
        gain, peak = study.nomination.gain_usd(outcome), outcome.plan.grid_kw.max()
        days = ", ".join(f"{local_time(e.start, zone):%d\u00a0%b}" for e in story.future.events)
        rows.append([story.name, f"{story.future.weight:.1%}", number(gain), number(peak), days])
    currency = recommendation.site.units.currency
    header = ["Scenario", "Weight", f"Gain, {currency}", "Peak, kW", "Event days"]
    return Section("Scenarios", table=Table(header, rows))


def headline(recommendation: Recommendation) -> str:
    name, verified = recommendation.month_name, recommendation.verification
    bids = [f"{kw:,.0f} kW in {name(month)}" for month, kw in recommendation.bids_kw.items() if kw]
    planned = recommendation.study.nomination.expected_gain_usd
    if not bids:
        return "Bid nothing."
    gain = verified.recommended.gain_usd if verified else planned
    basis = "in the controller's backtests" if verified else "with perfect foresight"
    money = recommendation.site.units.money(gain)
    return f"Bid {', '.join(bids)}. The expected gain is {money} {basis}."


def nomination_report(recommendation: Recommendation) -> str:
    question = recommendation.study.question
    paste = f"{headline(recommendation)} Put these lines under the same headings in the site file."
    changes = (
        "The paper's Table 3: the expected change against the best schedule outside the CBP, both "
        "with perfect foresight. Energy includes gas and any carbon price."
    )
    verification = recommendation.verification
    sections = [
        Section("What to bid", paste, code=recommendation.site_lines),
        *([_trial_section(recommendation, verification)] if verification else []),
        Section("What the planned bids change", changes, change_table(recommendation)),
        _weight_section(recommendation),
        _value_section(recommendation),
        _scenario_section(recommendation),
    ]
    subtitle = (
        "CBP nominations after de Chalendar, Glynn and Benson. Every event is delivered in full, "
        f"and peaks rise at most {100 * question.peak_rise:g}%."
    )
    if (risk := question.risk).weight:
        subtitle += f" {risk.weight:.0%} of the weight is on the worst {risk.tail:.0%} of outcomes."
    name, notes = recommendation.site.name, recommendation.notes
    return render_page(name, sections, subtitle=subtitle, notes=notes)
