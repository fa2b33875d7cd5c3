"""What the peaks of a timeline cost: in its own bills and, under a ratchet, in later ones."""

from dataclasses import replace

import numpy as np

from controller.calendar import Array, Timeline
from controller.market.grid_record import no_storage_grid
from controller.market.tariff import DemandCharge
from controller.market.tariff.cycles import Span, month_count, month_named
from controller.market.tariff.demand import Ratchet
from controller.market.tariff.peaks import EarlierPeaks
from controller.model.problem import PeakTerms, RatchetTerms
from controller.plant.loads import Conditions
from controller.site import Site
from controller.state import State


def peak_terms(
    site: Site, state: State, timeline: Timeline, conditions: Conditions, counts_later_bills: bool
) -> dict[str, PeakTerms]:
    found = {}
    for charge in site.tariff.demand_charges:
        spans, applies = site.tariff.spans(charge, timeline), charge.period.covers(timeline)
        terms = PeakTerms(
            spans=spans,
            covers=np.array([span.holds(timeline) & applies for span in spans]),
            floor_kw=np.eye(1, len(spans))[0] * state.peaks_kw[charge.name],
            price=np.array([charge.price(span) for span in spans]),
            cap_kw=np.full(len(spans), np.inf),
            over_cap_price=0.0,
        )
        if ratchet := charge.ratchet:
            last, zone = month_count(spans[-1].month), timeline.zone
            counts = range(last + 1, last + 1 + ratchet.lookback * counts_later_bills)
            later = [site.tariff.cycles.of(month_named(count), zone) for count in counts]
            earlier, usual_kw = state.earlier_peaks[charge.name], float(conditions.electric.mean())
            bills = _bills(charge, ratchet, spans, later, earlier, usual_kw)
            terms = _under(terms, bills, no_storage_grid(site.plant, site.tariff, conditions))
        found[charge.name] = terms
    return found


def _bills(
    charge: DemandCharge,
    ratchet: Ratchet,
    spans: list[Span],
    later: list[Span],
    earlier: EarlierPeaks,
    usual_kw: float,
) -> RatchetTerms:
    """A later month is expected to peak as it did a year before, or else at no more than the
    campus's usual load. Whether the months in between will set a higher ratchet anyway is taken
    as an even chance, so each later bill has two rows."""
    known = {month: kw for month, kw in earlier.kw.items() if month not in earlier.unknown}
    expected = {
        cycle.month: known.get(month_named(month_count(cycle.month) - 12), usual_kw)
        for cycle in later
    }
    rows = [(span, 1.0, ratchet.floor_kw(span.month, earlier.kw)) for span in spans]
    for peaks in (earlier.kw, earlier.kw | expected):
        rows += [(c, 0.5, max(ratchet.floor_kw(c.month, peaks), expected[c.month])) for c in later]
    shares = [
        [1.0 if bill is span else ratchet.share(bill.month, span.month) for span in spans]
        for bill, _, _ in rows
    ]
    return RatchetTerms(
        floor_kw=np.array([kw for _, _, kw in rows]),
        price=np.array([chance * charge.price(bill) for bill, chance, _ in rows]),
        shares=np.array(shares),
    )


def _under(terms: PeakTerms, bills: RatchetTerms, no_storage_kw: Array) -> PeakTerms:
    """A peak is free up to the level at which it first raises a bill."""
    prices = bills.price[:, None] * bills.shares
    raises_from_kw = np.divide(
        bills.floor_kw[:, None], bills.shares, out=np.full(prices.shape, np.inf), where=prices > 0
    )
    free_kw = np.nan_to_num(raises_from_kw.min(axis=0), posinf=0.0)
    terms = replace(terms, floor_kw=np.maximum(terms.floor_kw, free_kw), ratchet=bills)
    is_raised = raises_from_kw <= terms.peaks_kw(no_storage_kw)
    return replace(terms, price=(prices * is_raised).sum(axis=0))
