"""Calculates the CBP payment from the recorded grid load."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from controller.calendar import HOUR, local_time
from controller.market.days import day_number
from controller.market.programs.baseline import MeasuredHour, measure
from controller.market.programs.cbp.rules import CbpRules
from controller.market.programs.events import event_days
from controller.market.programs.settling import Ledger, Line, Settlement, estimate_notes


@dataclass(frozen=True)
class SettledHour(MeasuredHour):
    ratio: float
    share: float


@dataclass(frozen=True, kw_only=True)
class SettledBid(Settlement):
    nomination_kw: float
    price: float
    share: float
    """The share of the nominal capacity payment that was earned."""
    hours: tuple[SettledHour, ...]


def bids_among(settlements: Iterable[Settlement]) -> list[SettledBid]:
    return [found for found in settlements if isinstance(found, SettledBid) and found.lines]


def _settled(program: CbpRules, ledger: Ledger, hour: MeasuredHour, bid_kw: float) -> SettledHour:
    ratio = hour.delivered_kw / bid_kw
    share = program.planned_share if hour.start + HOUR > ledger.planned_from else program.share
    return SettledHour(**vars(hour), ratio=ratio, share=float(share(np.array(ratio))))


def _energy_lines(
    program: CbpRules, hours: list[SettledHour], bid_kw: float, zone: str
) -> list[Line]:
    if not hours or not any(program.energy_price.prices):
        return []
    kwh = np.clip([hour.delivered_kw for hour in hours], 0, program.energy_limit * bid_kw)
    days = np.array([day_number(local_time(hour.start, zone).date()) for hour in hours])
    prices = program.energy_price.on(days)
    usd = float(kwh @ prices)
    rate = usd / kwh.sum() if kwh.any() else prices[0]
    return [
        Line("CBP energy payment", f"{kwh.sum():,.0f} kWh", f"{rate:g} {program.currency}/kWh", usd)
    ]


def _notes(ledger: Ledger, hours: list[SettledHour], unread: list[int]) -> Iterator[str]:
    if not hours and not unread:
        yield "no event is listed, so the nomination is paid in full."
    if unread:
        paid = "on the other hours" if hours else "in full until they are known"
        first = ledger.clock(unread[0])
        yield f"{len(unread)} event hours, from {first}, have no reading. It is paid {paid}."
    yield from estimate_notes(sum(hour.is_estimated for hour in hours))


def settle(program: CbpRules, ledger: Ledger, month: str) -> Settlement | None:
    """Settle one month. An event hour with no reading is left out, and never estimated."""
    if (span := ledger.month_reach(month)) is None:
        return None
    called, bid_kw = ledger.hours_in(program.own(ledger.events), span), program.nomination(month)
    if not bid_kw:
        note = "there were events but no nomination. Add it to the site file, or give --bid."
        return Settlement(program.name, program.title, month, (), notes=(note,)) if called else None
    unread = [hour for hour in called if ledger.record.is_unread(hour)]
    days = event_days(ledger.events, ledger.zone)
    measured = measure(program.baseline, ledger.record, called, days)
    hours = [_settled(program, ledger, h, bid_kw) for h in measured if h.start not in unread]
    share = float(np.mean([hour.share for hour in hours])) if hours else 1.0
    price = program.capacity_price(month)
    rate = f"{share:.2%} of {price:g} {program.currency}/kW"
    lines = [Line("CBP payment", f"{bid_kw:,.0f} kW", rate, bid_kw * price * share)]
    lines += _energy_lines(program, hours, bid_kw, ledger.zone)
    # The aggregator takes a share of earnings, but the site pays any penalty in full.
    if program.aggregator_share and (earned := sum(line.paid_usd for line in lines)) > 0:
        kept = program.aggregator_share
        amount = f"{earned:,.0f} {program.currency}"
        lines.append(Line("Aggregator's share", amount, f"{100 * kept:g}%", -kept * earned))
    return SettledBid(
        program.name,
        program.title,
        month,
        tuple(lines),
        notes=tuple(_notes(ledger, hours, unread)),
        is_final=not unread and not any(hour.is_estimated for hour in hours),
        nomination_kw=bid_kw,
        price=price,
        share=share,
        hours=tuple(hours),
    )
