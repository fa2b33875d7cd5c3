"""A finished nomination study: its figures, its lines for the site file and its caveats."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from controller.calendar import HOUR, MONTH_NAMES, local_time, month_number
from controller.market.bills import MonthBill
from controller.market.tariff import ALL_HOURS
from controller.site import Site
from controller.units import Unit
from sim.backtest.savings import unmet_fields
from sim.nomination.study import PastYear, Study
from sim.nomination.verify import BidResult, Verification

_CHANGES: dict[str, Callable[[MonthBill], float]] = {
    "energy_usd": lambda bill: bill.total_usd - bill.demand_usd,
    "peak_kw": lambda bill: bill.peaks_kw[ALL_HOURS],
    "demand_usd": lambda bill: bill.demand_usd,
}
_NOTICEABLE_KWH = 10.0


@dataclass(frozen=True)
class CapacityValue:
    name: str
    unit: Unit
    usd: float
    without_cbp_usd: float


@dataclass(frozen=True)
class Recommendation:
    study: Study
    verification: Verification | None = None

    @property
    def site(self) -> Site:
        return self.study.cases[0].scenario.site

    @property
    def bids_kw(self) -> dict[int, float]:
        return self.verification.recommended.bids_kw if self.verification else self.study.bids_kw

    def month_name(self, number: int) -> str:
        return self.study.question.months.get(number, MONTH_NAMES[number - 1])

    def _named(self, by_month: Mapping[int, float]) -> dict[str, float]:
        return {self.month_name(number): round(value, 1) for number, value in by_month.items()}

    @cached_property
    def changes(self) -> list[tuple[int, dict[str, float]]]:
        """Table 3: each month's expected change against the optimum outside the programme."""
        nomination, months = self.study.nomination, []
        weights = [outcome.future.weight for outcome in nomination.outcomes]
        for position, bill in enumerate(nomination.outcomes[0].bills):
            pairs = [(o.bills[position], o.natural_bills[position]) for o in nomination.outcomes]
            change = {
                name: float(np.dot(weights, [read(now) - read(before) for now, before in pairs]))
                for name, read in _CHANGES.items()
            }
            number = month_number(bill.month)
            paid = nomination.payments_usd.get(number, 0.0)
            total = change["energy_usd"] + change["demand_usd"] - paid
            bid = self.study.bids_kw.get(number, 0.0)
            months.append((number, change | {"bid_kw": bid, "cbp_usd": -paid, "bill_usd": total}))
        return months

    @property
    def capacity_values(self) -> list[CapacityValue]:
        plant, units, nomination = self.site.plant, self.site.units, self.study.nomination
        futures = [story.future for story in self.study.cases]
        parts = [(f"inside {t.name}", t.name, units.of(t.name)) for t in plant.storage]
        parts += [(f"output {g.name}", g.name, units.of(g.network)) for g in plant.groups]
        return [
            CapacityValue(
                name,
                unit,
                unit.size * nomination.capacity_values[key],
                unit.size * sum(f.weight * f.season.natural_values[key] for f in futures),
            )
            for key, name, unit in parts
        ]

    @property
    def site_lines(self) -> str:
        year, by_month = self.study.question.bid_year, sorted(self.bids_kw.items())
        bids = [f'"{year}-{month:02}" = "{kw:.0f} kW"' for month, kw in by_month]
        cap = f'peak_cap = "{self.study.peak_cap_kw:.0f} kW"'
        return "\n".join(["[cbp]", cap, "", "[cbp.nomination]", *bids]) + "\n"

    def _gap_note(self, past: PastYear) -> str:
        hours = [(end - start) / HOUR for start, end in past.gaps]
        longest = local_time(past.gaps[int(np.argmax(hours))][0], self.site.timezone)
        events = {e for s in self.study.cases if s.year == past.year for e in s.future.events}
        hit = {e.id for e in events for a, b in past.gaps if a < e.end and e.start < b}
        gaps = f"{len(hours)} long gap{'s' * (len(hours) > 1)}"
        return (
            f"{past.year} lacks {sum(hours):g} hours in {gaps} (the longest, {max(hours):g} h, "
            f"from {longest:%d %b %H:%M}). They were filled from the same hours of similar days "
            f"nearby, and overlap {len(hit) or 'none'} of the events."
        )

    def _plan_notes(self) -> Iterator[str]:
        study, program = self.study, self.study.question.program
        for month, most in study.overbids.items():
            yield (
                f"The site file nominates {program.nomination(month):,.0f} kW for {month}, which "
                f"the plant cannot deliver in these scenarios: at most {int(most):,} kW."
            )
        for number, kw in study.bids_kw.items():
            if not kw and number not in study.question.fixed_kw:
                yield f"No bid for {self.month_name(number)} can be delivered at a profit."
        if program.peak_cap_kw and (peak := study.highest_peak_kw) > program.peak_cap_kw + 1:
            yield (
                f"The plan reaches {peak:,.0f} kW, above the site's peak_cap of "
                f"{program.peak_cap_kw:,.0f} kW. Raise the cap as shown, or lower --peak-rise."
            )
        for network in self.site.plant.served:
            unmet = max(o.plan.unmet_kw[network].sum() for o in study.nomination.outcomes)
            if (kwh := unmet * self.site.control.step_minutes / 60) > _NOTICEABLE_KWH:
                amount = self.site.units.stored(network).text(kwh)
                yield f"With or without a bid, a scenario leaves {amount} of {network} unmet."
        if self.site.plant.generators:
            yield "The plan may run part of a generator, below its minimum load. --verify does not."
        if program.baseline.is_adjusted:
            yield "The plan leaves out the day-of adjustment, as the paper does."

    def _trial_notes(self) -> Iterator[str]:
        if self.verification is None:
            yield "These bids assume perfect foresight. --verify tries them on the real controller."
            return
        best = max(self.verification.tried, key=lambda tried: tried.gain_usd)
        if not best.is_delivered:
            bids = ", ".join(f"{kw:,.0f} kW" for kw in best.bids_kw.values())
            unmet = f" It left more {(*self.site.plant.served, 'load')[0]} unmet than no bid."
            gain = self.site.units.money(best.gain_usd)
            yield (
                f"Bidding {bids} gained most ({gain}) but does not count as "
                f"delivered. Its worst event hour reached {min(best.ratios):.0%} of the bid and "
                f"its mean hour {np.mean(best.ratios):.0%}.{'' if best.serves_load else unmet}"
            )
        elif not any(self.bids_kw.values()):
            yield "None of the bids that were tried gained anything."
        if troubled := sum(tried.troubled_steps for tried in self.verification.tried):
            yield f"{troubled} of the controller's steps were degraded or fell back."
        if caveat := self.verification.check.choice.caveat:
            yield caveat

    @property
    def notes(self) -> list[str]:
        gaps = (self._gap_note(past) for past in self.study.question.years if past.gaps)
        return [*self._trial_notes(), *self._plan_notes(), *gaps]

    def _tried(self, tried: BidResult) -> dict[str, Any]:
        return {
            "share_of_plan": tried.share,
            "nomination_kw": self._named(tried.bids_kw),
            "gain_usd": round(tried.gain_usd, 2),
            "worst_delivery": round(min(tried.ratios), 4) if tried.ratios else None,
            "mean_delivery": round(float(np.mean(tried.ratios)), 4) if tried.ratios else None,
            **unmet_fields(self.site.units, tried.unmet_kwh),
            "delivered": tried.is_delivered,
        }

    @cached_property
    def summary(self) -> dict[str, Any]:
        """The contents of `summary.json`."""
        study, nomination = self.study, self.study.nomination
        trials = self.verification.tried if self.verification else []
        return {
            "site": self.site.name,
            "nomination_kw": self._named(self.bids_kw),
            "planned_kw": self._named(study.bids_kw),
            "expected_gain_usd": round(nomination.expected_gain_usd, 2),
            "peak_cap_kw": study.peak_cap_kw,
            "changes": {
                self.month_name(number): {name: round(value, 2) for name, value in change.items()}
                for number, change in self.changes
            },
            "scenarios": [
                {
                    "name": story.name,
                    "weight": story.future.weight,
                    "gain_usd": round(nomination.gain_usd(outcome), 2),
                    "event_days": [event.id for event in story.future.events],
                }
                for story, outcome in zip(study.cases, nomination.outcomes, strict=True)
            ],
            "by_weight": [
                {"weight": weight, "planned_kw": self._named(bids), "gain_usd": round(gain, 2)}
                for weight, bids, gain in (study.curve.points if study.curve else [])
            ],
            "capacity_values": [
                {"name": v.name, "unit": v.unit.label, "usd": round(v.usd, 4)}
                | {"without_cbp_usd": round(v.without_cbp_usd, 4)}
                for v in self.capacity_values
            ],
            "verified": [self._tried(tried) for tried in trials],
            "site_lines": self.site_lines,
            "notes": self.notes,
        }
