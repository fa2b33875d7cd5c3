"""The payment table as a plan under uncertainty should see it.

Averaged over the forecast's error, the table's ceiling becomes a ramp, and its cliff begins to
cost before it is reached.
"""

from dataclasses import dataclass

import numpy as np

from controller.calendar import Array
from controller.market.programs.cbp.rules import CbpRules
from controller.market.programs.deliveries import Deliveries
from controller.market.programs.rows import Rows

# A straight ramp this many deviations wide has the slope of the normal distribution's middle.
_RAMP_SIGMAS = np.sqrt(2 * np.pi)
_NARROWEST_RAMP = 0.02
# As a share of the nomination. An hour this close under the cliff is worth any effort to lift.
CLIFF_DEPTH = 0.2
# How far above the cliff its price begins.
_CLEARANCE_SIGMAS = 1.5


@dataclass(frozen=True)
class ExpectedPayment:
    program: CbpRules
    running_kw: Array
    """The grid load of a baseline hour if the plan makes no special effort."""
    shedding_kw: Array
    """That of an event hour at best."""

    def of(
        self, rows: Rows, nominated: Array, price: Array, sigma: Array, steepness: float
    ) -> Deliveries:
        """`price` is USD per kW delivered in the row's hour, times the chance that it is called.
        At the cliff it is `steepness` times that."""
        ramp = np.maximum(_RAMP_SIGMAS * sigma, _NARROWEST_RAMP * nominated)
        full, cliff = self.program.full_ratio * nominated, self.program.cliff_ratio * nominated
        load = np.where(rows.weights > 0, self.running_kw, self.shedding_kw)
        depth = cliff - rows.known_kw - (rows.weights * load).sum(axis=1)
        # A convex price cannot stop at the cliff's foot, so it fades for an hour far below.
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
