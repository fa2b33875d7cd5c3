"""The grid load that, held from now on, ends the meter's interval and an event's hour on target."""

import math

from controller.advice.record import Advice, Targets
from controller.calendar import HOUR
from controller.explain.reasons import Reason
from controller.explain.words import amount
from controller.plant.live import LiveReadings
from controller.site import Site

# Machines need some minutes to respond, and less time than that would call for wild changes.
SHORTEST_SECONDS = 180.0
# A margin, in standard deviations of the grid's forecast, for changes before the meter is read.
_MARGIN_SIGMAS = 2.0


def grid_ceiling(
    site: Site, advice: Advice, targets: Targets, live: LiveReadings
) -> tuple[float, Reason] | None:
    """Returns the ceiling and its reason, or None until a reading shows the effect of `advice`."""
    if not (math.isfinite(live.grid_kw) and live.grid_time >= (advice.issued_at or advice.time)):
        return None

    def most_kw(limit: float, mean: float, span: tuple[int, int], sigmas: float) -> float:
        passed, left = live.time - span[0], max(span[1] - live.time, SHORTEST_SECONDS)
        over = (live.grid_kw if math.isnan(mean) else mean) - limit
        margin = sigmas * targets.grid_sigma_kw * math.sqrt(left / HOUR)
        # The campus's load is expected to go on rising.
        rise = targets.electric_rise_kw * (live.time + left / 2 - live.grid_time) / HOUR
        return limit - over * passed / left - margin - max(rise, 0.0)

    found = [(math.inf, Reason("", ""))]
    if math.isfinite(limit := site.plant.grid.import_limit_kw):
        text = f"the grid load was above the import limit of {amount(site.units.grid, limit)}"
        found.append((limit, Reason("import_limit", text)))
    if targets.holds_peak:
        limit, span = advice.grid_limit_kw, site.meter_interval(live.time)
        text = f"the meter was heading for the limit of {amount(site.units.grid, limit)}"
        kw = most_kw(limit, live.meter_mean_kw, span, _MARGIN_SIGMAS)
        found.append((kw, Reason("hold_peak", text)))
    if targets.event_grid_kw is not None:
        kw = most_kw(targets.event_grid_kw, live.step_mean_kw, (advice.time, advice.valid_until), 0)
        found.append((kw, Reason("hold_event", "the grid load was too high for the event")))
    return min(found, key=lambda pair: pair[0])
