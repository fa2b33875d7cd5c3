"""The capacity bidding programme (CBP), as an implementation of `Program`."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from controller.market.programs.cbp import limits, settlement
from controller.market.programs.cbp.called import BidTerms, CalledHours
from controller.market.programs.cbp.readiness import default_deliveries
from controller.market.programs.cbp.references import paper_deliveries, perfect_foresight_deliveries
from controller.market.programs.cbp.rules import CLIFF_STEEPNESS, CbpRules
from controller.market.programs.deliveries import Deliveries
from controller.market.programs.events import Breach, Event
from controller.market.programs.planning import Cap, PlanView, Terms
from controller.market.programs.settling import Ledger, Settlement
from controller.plant.equipment import Plant
from controller.units import usual_range

_USUAL_PRICES = (0.1, 150)


@dataclass(frozen=True)
class Cbp(CbpRules):
    def terms(self, view: PlanView) -> Terms:
        called = CalledHours(self, view)
        if view.policy == "default":
            rows = default_deliveries(view, self)
        elif view.policy == "paper":
            rows = paper_deliveries(called)
        else:
            rows = perfect_foresight_deliveries(called)
        cap = self._cap(None if view.policy == "paper" else rows)
        return BidTerms(called.calls, called.surcharge, rows, cap, called=called)

    def _cap(self, rows: Deliveries | None) -> Cap | None:
        """Exceeding the cap is priced above anything that the programme could pay for it. One more
        kW of peak adds at most one kW to each baseline hour, and a day's charging for an event."""
        if self.peak_cap_kw is None:
            return None
        price = 1 + (1 + CLIFF_STEEPNESS) * max(self.capacity_prices.values(), default=0.0)
        if rows:
            baselines = rows.cliff_price @ np.maximum(rows.weights, 0).sum(axis=1)
            price = max(price, float(baselines + 24 * rows.cliff_price.max(initial=0.0)))
        return Cap(self.peak_cap_kw, price)

    def settle(self, ledger: Ledger, month: str) -> Settlement | None:
        return settlement.settle(self, ledger, month)

    def breaches(self, events: Iterable[Event], zone: str) -> list[Breach]:
        return limits.breaches(self, events, zone)

    def idle_in(self, month: str) -> str:
        return "" if self.nomination(month) else f"Nothing is nominated for {month}"

    @property
    def needs_best_without(self) -> bool:
        return not self.raise_baseline

    @property
    def disclosure(self) -> str:
        text = (
            "The plan raises the CBP baseline on purpose, by running machines in the likely event "
            "hours of ordinary days. If your contract forbids that, set raise_baseline = false."
        )
        return text if self.raise_baseline and any(self.nominations.values()) else ""

    def without_raised_baseline(self) -> "Cbp":
        return replace(self, raise_baseline=False)

    def cautions(self, plant: Plant) -> Iterator[tuple[str, str]]:
        low, high = usual_range(_USUAL_PRICES, self.currency)
        if odd := [p for p in self.capacity_prices.values() if p and not low <= p <= high]:
            text = f"A CBP capacity price comes to {odd[0]:.4g} {self.currency}/kW"
            yield "unit_mix_up", f"{text}; {low:g} to {high:g} is usual. Check its unit."
        if self.source:
            yield "preset", f"{self.source} Check each rule against your own contract."
        if self.disclosure:
            yield "raise_baseline", self.disclosure
        if not any(self.nominations.values()):
            text = "[cbp] has no nomination, so it earns nothing. See `cefctl nominate`."
            yield "no_nomination", text
        # Solar power already gives all that it can, so it sheds nothing.
        most_kw = plant.power_range_kw - (plant.solar.capacity_kw if plant.solar else 0.0)
        reach = f"the whole plant draws only {most_kw:,.0f} kW at full load"
        if plant.generators or plant.batteries:
            reach = f"the plant can move the grid load by only {most_kw:,.0f} kW"
        for month, bid in self.nominations.items():
            if bid > most_kw:
                yield (
                    "nomination_too_high",
                    f"The nomination for {month} is {bid:,.0f} kW, but {reach}, so it cannot shed "
                    "that much.",
                )
