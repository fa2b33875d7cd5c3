"""A price that changes on set dates, or with the month of the year."""

from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np

from controller.calendar import Array, Ints, Mask
from controller.market.days import day_number


def month_index(days: Ints) -> Ints:
    """The month of each day number, with January as 0."""
    return days.astype("datetime64[D]").astype("datetime64[M]").astype(np.int64) % 12


@dataclass(frozen=True)
class Rate:
    changes: tuple[tuple[date, float], ...] = ()
    """Dates and prices, in order. Each price applies from its date until the next."""
    by_month: tuple[float, ...] = (0.0,) * 12
    """An amount added to the price in each month, from January to December."""

    @classmethod
    def flat(cls, price: float) -> "Rate":
        return cls(((date.min, price),))

    @classmethod
    def monthly(cls, prices: list[float]) -> "Rate":
        return cls(((date.min, 0.0),), tuple(prices))

    @property
    def since(self) -> date:
        return self.changes[0][0] if self.changes else date.min

    @property
    def prices(self) -> list[float]:
        """Every distinct price that the rate takes."""
        return sorted({price + more for _, price in self.changes for more in self.by_month})

    @cached_property
    def _table(self) -> tuple[Ints, Array]:
        changes = self.changes or ((date.min, 0.0),)
        return np.array([day_number(day) for day, _ in changes]), np.array([p for _, p in changes])

    def is_in_force(self, days: Ints) -> Mask:
        return days >= day_number(self.since)

    def on(self, days: Ints) -> Array:
        """The price on each day. Days before the first date get the first price."""
        firsts, prices = self._table
        found: Array = prices[np.maximum(np.searchsorted(firsts, days, side="right") - 1, 0)]
        return found + np.take(self.by_month, month_index(days)) if any(self.by_month) else found
