"""The events and peaks that the programmes paid or charged for."""

from collections.abc import Iterable

from cefctl.reports.page import Table, number
from controller.calendar import local_time
from controller.market.programs.settling import Settlement


def outcome_table(settlements: Iterable[Settlement], zone: str, currency: str) -> Table:
    rows = [
        [
            f"{local_time(one.start, zone):%a %d %b %Y, %H:%M} to {local_time(one.end, zone):%H:%M}"
            + " (est.)" * one.is_estimated,
            settled.title,
            number(one.load_kw),
            "" if one.reference_kw is None else f"{settled.reference} {one.reference_kw:,.0f} kW",
            number(-one.paid_usd, 2),
        ]
        for settled in settlements
        for one in settled.outcomes
    ]
    return Table(["When", "Programme", "Load, kW", "Against", f"Charge, {currency}"], rows)
