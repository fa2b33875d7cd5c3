"""Notes about a bill, shared by statements and backtests."""

from collections.abc import Iterator

from controller.market.bills import MonthBill
from controller.market.tariff import Tariff


def _months(names: tuple[str, ...]) -> str:
    return names[0] if len(names) == 1 else f"{len(names)} months from {names[0]} to {names[-1]}"


def bill_notes(tariff: Tariff, bill: MonthBill) -> Iterator[str]:
    """Yield sentences that are each printed after the month's name and a colon."""
    cycle, reads = bill.cycle, tariff.cycles.reads
    if len(reads) > 1 and not reads[0] <= cycle.first < reads[-1]:
        yield f"beyond meter_reads, it is taken to run from {cycle.first} to {cycle.last}."
    if tariff.energy_price and cycle.first < tariff.energy_price.since:
        yield f"the first energy_price, of {tariff.energy_price.since}, is used before its date."
    for charge in tariff.demand_charges:
        billed = bill.demand[charge.name]
        if cycle.last < charge.rate.since:
            yield f"the site file has no {charge.name} demand charge this early, so none is billed."
        if charge.ratchet and billed.billed_kw > billed.peak_kw + 0.5:
            yield (
                f"the ratchet bills {billed.billed_kw:,.0f} kW of {charge.name} demand, though the "
                f"peak was {billed.peak_kw:,.0f} kW."
            )
        if billed.unknown_months:
            yield (
                f"the {charge.name} ratchet lacks the peak of {_months(billed.unknown_months)}, so "
                "the charge may be higher. Give earlier readings, or enter past_peaks."
            )
