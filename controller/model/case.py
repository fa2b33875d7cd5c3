"""The numbers of one scheduling problem. A policy fills them in; the pieces read them."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

from controller.calendar import Array, Timeline
from controller.market.bills import electricity_prices, refill_price
from controller.plant.availability import OutputRange
from controller.plant.loads import Conditions
from controller.plant.machines import Side
from controller.site import Site


@dataclass(frozen=True)
class ChargeWorth:
    """Layers of charge from the floor up, and the worth of each at the first interval's end."""

    layers_kwh: Array
    prices: Array
    """USD per kWh, falling."""
    per_kwh_of_heat: float = 0.0
    """The charge that a kWh of room in the hot tank counts as, since it lets heat recovery run."""


@dataclass(frozen=True)
class Hedge:
    """Charge above the floor that the first intervals would like to end with."""

    charge_kwh: Array
    curvature: Array
    """USD per square of the kWh that are missing from it."""


@dataclass(frozen=True)
class TankTerms:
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
    worths: tuple[ChargeWorth, ...] = ()
    hedge: Hedge | None = None


@dataclass(frozen=True)
class PeakTerms:
    """One demand charge, with an entry for each month of the timeline."""

    floor_kw: Array
    price: Array
    cap_kw: Array
    over_cap_price: float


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
class Deliveries:
    """Event hours, real or assumed, one to a row: delivered = `weights @ grid + known_kw`."""

    weights: Array
    known_kw: Array
    target_kw: Array
    ramp_kw: Array
    """The first part of a shortfall, which costs `short_curvature` times its square."""
    short_curvature: Array
    surplus_curvature: Array
    cliff_kw: Array
    """The next part, at `short_price` per kW. The rest costs `cliff_price`."""
    short_price: Array
    cliff_price: Array


@dataclass(frozen=True)
class Case:
    site: Site
    timeline: Timeline
    conditions: Conditions
    ranges: Mapping[str, OutputRange]
    last_output_kw: Mapping[str, float]
    tanks: Mapping[Side, TankTerms]
    unmet_prices: Mapping[Side, float]
    peaks: Mapping[str, PeakTerms]
    buffer_kw: Array
    """Headroom kept between the planned grid load and the peak."""
    deliveries: Deliveries | None
    overshoot: OvershootRisk | None = None
    last_running: Mapping[str, int] | None = None
    """How many of each group's machines ran before the timeline. Without it, starts are free."""
    running: Mapping[str, int] = field(default_factory=dict)
    """How many run in the first interval, for the groups whose staging is settled."""

    @cached_property
    def electricity_prices(self) -> Array:
        return electricity_prices(self.site.tariff, self.conditions)

    def refill_price(self, side: Side) -> float:
        return refill_price(self.site.plant, self.site.tariff, self.conditions, side)
