"""What an event asks of the plant: hours in which to shed load, prices, or nothing."""

import math
from dataclasses import dataclass, field

from adapters.bridges.openadr.events import Interval, Signal, VtnEvent
from adapters.bridges.web import quoted
from adapters.site.bridges.openadr import OpenAdrSection
from controller.calendar import DAY, HOUR

Span = tuple[int, int]

_PRICES = ("ELECTRICITY_PRICE", "ENERGY_PRICE")
_CALLS_TO_SHED = ("LOAD_DISPATCH", "LOAD_CONTROL", "BID_LOAD", "BID_ENERGY", "BID_PRICE")
_SCALES = {"none": 1.0, "d": 0.1, "c": 0.01, "m": 1e-3, "micro": 1e-6, "k": 1e3}
# An event without an end is planned for this far ahead, and extended as time passes.
_OPEN_ENDED_HOURS = 4
_LONGEST = 31 * DAY


@dataclass(frozen=True)
class EventRequest:
    opts_in: bool
    spans: tuple[Span, ...] = ()
    prices: dict[int, float] = field(default_factory=dict)
    """Prices per kWh by start time, with at least one for each hour."""
    prices_end: int = 0
    problem: str = ""


def _span(interval: Interval, now: float) -> Span:
    hours = max(math.ceil((now - interval.start) / HOUR), 0) + _OPEN_ENDED_HOURS
    end = interval.end or interval.start + hours * HOUR
    return interval.start, min(end, max(interval.start, int(now // DAY * DAY)) + _LONGEST)


def _merged(spans: list[Span]) -> tuple[Span, ...]:
    """Merges spans that touch, then splits them at the daemon's limit of one day."""
    whole: list[Span] = []
    for start, end in sorted(spans):
        if whole and start <= whole[-1][1]:
            whole[-1] = whole[-1][0], max(end, whole[-1][1])
        else:
            whole.append((start, end))
    return tuple((at, min(at + DAY, end)) for start, end in whole for at in range(start, end, DAY))


def _is_price(signal: Signal) -> bool:
    is_per_kwh = signal.unit in ("", "currencyPerKWh") and signal.scale in _SCALES
    is_finite = all(i.value is not None and math.isfinite(i.value) for i in signal.intervals)
    return signal.name in _PRICES and signal.type == "price" and is_per_kwh and is_finite


def _prices(signal: Signal, now: float) -> dict[int, float]:
    """Repeats a long-lasting price hourly, so that the daemon need not guess its duration."""
    return {
        at: (interval.value or 0.0) * _SCALES[signal.scale]
        for interval in signal.intervals
        for at in range(*_span(interval, now), HOUR)
    }


def _declined(event: VtnEvent, why: str) -> EventRequest:
    return EventRequest(False, problem=f"The event {quoted(event.id)} was declined: {why}.")


def interpret(event: VtnEvent, section: OpenAdrSection, ven_id: str, now: float) -> EventRequest:
    opts_in = section.opt == "in"
    if event.is_test:
        return EventRequest(opts_in)
    if event.ven_ids and ven_id not in event.ven_ids:
        return _declined(event, "it is addressed to other clients")
    if section.market_context not in (None, event.market_context):
        return _declined(event, f"its market context is {quoted(event.market_context)}")
    levels = [signal for signal in event.signals if signal.name.upper() == "SIMPLE"]
    price = next(filter(_is_price, event.signals), None)
    if levels:  # level 0 is normal running
        spans = [_span(i, now) for signal in levels for i in signal.intervals if i.value]
    elif any(signal.name in _CALLS_TO_SHED for signal in event.signals):
        spans = [_span(event.period, now)]
    elif price:
        spans = []
    else:
        kinds = (" ".join(filter(None, (s.name, s.type, s.unit))) for s in event.signals)
        return _declined(event, f"its signals are not understood ({quoted(', '.join(kinds))})")
    shed = _merged(spans) if opts_in else ()
    if price is None:
        has_price = any(signal.name in _PRICES for signal in event.signals)
        problem = f"The price in the event {quoted(event.id)} is not one per kWh, and is not used."
        return EventRequest(opts_in, shed, problem=problem if has_price else "")
    end = max(_span(interval, now)[1] for interval in price.intervals)
    return EventRequest(opts_in, shed, _prices(price, now), end)
