"""The data of one scheduling problem. A policy fills it in, and the model reads it."""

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
from controller.plant.storage import Storage
from controller.site import Site


@dataclass(frozen=True)
class StorageValue:
    """Layers of charge from the floor up, and the value of each at the first interval's end."""

    layers_kwh: Array
    prices: Array
    """USD per kWh, in falling order."""
    room_credits: Mapping[str, float] = field(default_factory=dict)
    """By other tank, the charge that a kWh of room in it counts as. Room for a by-product lets
    machines such as heat recovery run."""


@dataclass(frozen=True)
class Hedge:
    """The charge above the floor that the plan aims to hold at the end of its first intervals."""

    charge_kwh: Array
    curvature: Array
    """USD per kWh squared of the charge that is missing."""


@dataclass(frozen=True)
class StorageTerms:
    level_kwh: float
    reserve_kwh: Array
    """Charge to keep above the floor at each interval's end."""
    shortfall_price: Array
    """USD per kWh missing from the reserve, or outside the limits, for an interval."""
    shortfall_curvature: Array
    """USD per kWh squared, in addition to `shortfall_price`."""
    rate_margin_kw: Array
    """Discharge capacity kept free for forecast error."""
    end_kwh: float
    end_short_price: float
    end_surplus_price: float
    values: tuple[StorageValue, ...] = ()
    hedge: Hedge | None = None
    room_kwh: float = 0.0
    """Room to keep for heat that a running generator cannot reject."""


@dataclass(frozen=True)
class RatchetTerms:
    """There is a row for each bill that the timeline's peaks affect, its own months' bills first.

    billed demand = max(floor, shares * peaks)
    """

    floor_kw: Array
    price: Array
    shares: Array
    """A column for each of the timeline's months."""

    def costs_usd(self, peaks_kw: Array) -> Array:
        billed_kw = np.maximum(self.floor_kw, (self.shares * peaks_kw).max(axis=1))
        return np.asarray(self.price * billed_kw)


@dataclass(frozen=True)
class UpperTier:
    """For each span, a further price on the part of the peak that is above a level."""

    from_kw: Array
    price: Array


@dataclass(frozen=True)
class PeakTerms:
    """One demand charge, with an entry for each of its spans in the timeline: months, or days."""

    spans: Sequence[Span]
    covers: Mask
    """For each span, the intervals that can set its peak."""
    floor_kw: Array
    price: Array
    """USD per kW. Under a ratchet it is the cost of raising a high peak, used only for margins."""
    cap_kw: Array
    over_cap_price: float
    ratchet: RatchetTerms | None = None
    likely_kw: Array | float = 0.0
    """A peak that the span will very likely reach anyway, though it has not yet."""
    upper: UpperTier | None = None

    @property
    def lowest_kw(self) -> Array:
        return np.maximum(self.floor_kw, np.minimum(self.likely_kw, self.cap_kw))

    @cached_property
    def applies(self) -> Mask:
        return np.asarray(self.covers.any(axis=0))

    @cached_property
    def interval_prices(self) -> Array:
        return np.asarray(self.price @ self.covers)

    @property
    def highest_price(self) -> float:
        """The most that one more kW of peak could cost."""
        prices = self.ratchet.price @ self.ratchet.shares if self.ratchet else self.price
        return float(prices.max())

    def scaled(self, shares: Array) -> "PeakTerms":
        """Multiplies each span's price by its share. Later bills take the first span's share."""
        if ratchet := self.ratchet:
            by_bill = np.append(shares, np.full(len(ratchet.price) - len(shares), shares[0]))
            ratchet = replace(ratchet, price=by_bill * ratchet.price)
        return replace(self, price=shares * self.price, ratchet=ratchet)

    def peaks_kw(self, demand_kw: Array) -> Array:
        highest = np.where(self.covers, demand_kw, -np.inf).max(axis=1)
        return np.asarray(np.maximum(highest, self.lowest_kw))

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
    unmet_prices: Mapping[str, float]
    peaks: Mapping[str, PeakTerms]
    buffer_kw: Array
    """Headroom kept between the planned grid load and the peak."""
    programs: tuple[Terms, ...] = ()
    overshoot: OvershootRisk | None = None
    last_running: Mapping[str, int] | None = None
    """How many of each group's machines ran before the timeline, for the groups where that is
    known. Without it, only generators pay for their starts."""
    running: Mapping[str, int] = field(default_factory=dict)
    """How many machines run in the first interval, for the groups that are already staged."""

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

    @cached_property
    def export_loss(self) -> Array:
        """How much less an exported kWh earns than an imported one costs."""
        return np.asarray(self.conditions.price - self.conditions.sale_price)

    def refill_price(self, tank: Storage) -> float:
        return refill_price(self.site.plant, self.site.tariff, self.conditions, tank)
