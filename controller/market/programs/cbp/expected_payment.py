"""The expected CBP payment under forecast error, as a cost for the planner.

Averaging over the error turns the payment table's cap into a ramp, and gives its cliff (the sudden
drop in payment at low delivery) a cost before it is reached.
"""

from dataclasses import dataclass

import numpy as np

from controller.calendar import Array
from controller.market.programs.cbp.rules import CbpRules
from controller.market.programs.deliveries import Deliveries
from controller.market.programs.rows import Rows

# A linear ramp this many standard deviations wide has the slope of the normal CDF at its centre.
_RAMP_SIGMAS = np.sqrt(2 * np.pi)
_NARROWEST_RAMP = 0.02
# An hour within this share of the nomination below the cliff is worth any effort to lift over it.
CLIFF_DEPTH = 0.2
# The cliff's price starts this many standard deviations above the cliff.
_CLEARANCE_SIGMAS = 1.5


@dataclass(frozen=True)
class ExpectedPayment:
    program: CbpRules
    running_kw: Array
    """The grid load of a baseline hour if the plan makes no special effort."""
    shedding_kw: Array
    """The lowest grid load that the plant can reach in an event hour."""

    def of(
        self, rows: Rows, nominated: Array, price: Array, sigma: Array, steepness: float
    ) -> Deliveries:
        """`price` is USD per kW delivered in the row's hour, times the chance that it is called. At
        the cliff the price is multiplied by `steepness`."""
        ramp = np.maximum(_RAMP_SIGMAS * sigma, _NARROWEST_RAMP * nominated)
        full, cliff = self.program.full_ratio * nominated, self.program.cliff_ratio * nominated
        load = np.where(rows.weights > 0, self.running_kw, self.shedding_kw)
        depth = cliff - rows.known_kw - (rows.weights * load).sum(axis=1)
        # A convex cost cannot level off below the cliff, so lower its price for hours far below.
        within_reach = CLIFF_DEPTH / np.maximum(depth / nominated, CLIFF_DEPTH)
        return Deliveries(
            weights=rows.weights,
            known_kw=rows.known_kw,
            target_kw=full + ramp / 2,
            ramp_kw=ramp,
            short_curvature=price / (2 * ramp),
            surplus_curvature=np.zeros(price.size),
            cliff_kw=np.maximum(full - cliff - ramp / 2 - _CLEARANCE_SIGMAS * sigma, 0.0),
            short_price=price,
            cliff_price=price * (1 + (steepness - 1) * within_reach**2),
        )
