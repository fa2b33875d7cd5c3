"""The numbers of one scheduling problem. A policy fills them in; the pieces read them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from controller.calendar import Array, Mask, Timeline
from controller.market.bills import electricity_prices, refill_price
from controller.market.programs.deliveries import Deliveries, joined
from controller.market.programs.planning import Terms
from controller.market.tariff.cycles import Span
from controller.plant.availability import OutputRange
from controller.plant.loads import Conditions
from controller.site import Site


@dataclass(frozen=True)
class StorageValue:
    """Layers of charge from the floor up, and the value of each at the first interval's end."""

    layers_kwh: Array
    prices: Array
    """USD per kWh, falling."""
    room_credits: Mapping[str, float] = field(default_factory=dict)
    """By other tank, the charge that a kWh of room in it counts as. Room for a by-product lets
    machines such as heat recovery run."""


@dataclass(frozen=True)
class Hedge:
    """Charge above the floor that the first intervals would like to end with."""

    charge_kwh: Array
    curvature: Array
    """USD per square of the kWh that are missing from it."""


@dataclass(frozen=True)
class StorageTerms:
    level_kwh: float
    reserve_kwh: Array
    """Charge to keep above the floor at each interval's end."""
    shortfall_price: Array
    """USD per kWh missing from the reserve, or outside the limits, for an interval."""
    shortfall_curvature: Array
    """USD per kWh squared, on top."""
    rate_margin_kw: Array
    """Discharge capacity kept free for forecast error."""
    end_kwh: float
    end_short_price: float
    end_surplus_price: float
    values: tuple[StorageValue, ...] = ()
    hedge: Hedge | None = None


@dataclass(frozen=True)
class RatchetTerms:
    """A row for each bill that the timeline's peaks bear on: those of its own months first.

    billed demand = max(floor, shares * peaks)
    """

    floor_kw: Array
    price: Array
    shares: Array
    """A column for each of the timeline's months."""

    def costs_usd(self, peaks_kw: Array) -> Array:
        return np.asarray(
            self.price * np.maximum(self.floor_kw, (self.shares * peaks_kw).max(axis=1))
        )


@dataclass(frozen=True)
class PeakTerms:
    """One demand charge, with an entry for each of its spans in the timeline: months, or days."""

    spans: Sequence[Span]
    covers: Mask
    """For each span, the intervals that can set its peak."""
    floor_kw: Array
    price: Array
    """USD per kW. Under a ratchet it prices only margins, as the cost of raising a high peak."""
    cap_kw: Array
    over_cap_price: float
    ratchet: RatchetTerms | None = None

    @cached_property
    def applies(self) -> Mask:
        return np.asarray(self.covers.any(axis=0))

    @cached_property
    def interval_prices(self) -> Array:
        return np.asarray(self.price @ self.covers)

    @property
    def highest_price(self) -> float:
        """The most that a kW more of peak could cost."""
        return float(
            (self.ratchet.price @ self.ratchet.shares if self.ratchet else self.price).max()
        )

    def scaled(self, shares: Array) -> "PeakTerms":
        """With each span's price times its share. Later bills take the first's."""
        if ratchet := self.ratchet:
            by_bill = np.append(shares, np.full(len(ratchet.price) - len(shares), shares[0]))
            ratchet = replace(ratchet, price=by_bill * ratchet.price)
        return replace(self, price=shares * self.price, ratchet=ratchet)

    def peaks_kw(self, demand_kw: Array) -> Array:
        return np.asarray(
            np.maximum(np.where(self.covers, demand_kw, -np.inf).max(axis=1), self.floor_kw)
        )

    def cost_usd(self, demand_kw: Array) -> float:
        peaks = self.peaks_kw(demand_kw)
        return float(self.ratchet.costs_usd(peaks).sum() if self.ratchet else self.price @ peaks)


@dataclass(frozen=True)
class OvershootRisk:
    """Bands of headroom beyond the buffer, for the first intervals. A plan may use them, but each
    kW costs the peak's price times the chance that the forecast's error takes it past the peak."""

    intervals: int
    widths_kw: Array
    chances: Array
    own_share: float = 0.0
    """The share of the peak's price that these intervals pay on their own highest load, even if a
    later one is planned to be higher."""


@dataclass(frozen=True)
class Problem:
    site: Site
    timeline: Timeline
    conditions: Conditions
    ranges: Mapping[str, OutputRange]
    last_output_kw: Mapping[str, float]
    storage: Mapping[str, StorageTerms]
    """By tank."""
    unmet_prices: Mapping[str, float]
    """By network."""
    peaks: Mapping[str, PeakTerms]
    buffer_kw: Array
    """Headroom kept between the planned grid load and the peak."""
    programs: tuple[Terms, ...] = ()
    overshoot: OvershootRisk | None = None
    last_running: Mapping[str, int] | None = None
    """How many of each group's machines ran before the timeline. Without it, starts are free."""
    running: Mapping[str, int] = field(default_factory=dict)
    """How many run in the first interval, for the groups whose staging is settled."""

    @cached_property
    def deliveries(self) -> Deliveries | None:
        rows = [terms.rows for terms in self.programs if terms.rows]
        return joined(rows) if rows else None

    @cached_property
    def surcharge(self) -> Array:
        """What the programmes add to each interval's price."""
        added = (terms.surcharge for terms in self.programs if terms.surcharge is not None)
        return sum(added, np.zeros(self.timeline.count))

    @cached_property
    def electricity_prices(self) -> Array:
        return electricity_prices(self.site.tariff, self.conditions) + self.surcharge

    def refill_price(self, network: str) -> float:
        return refill_price(self.site.plant, self.site.tariff, self.conditions, network)
