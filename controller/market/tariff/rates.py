"""A price that changes on set dates, or with the month of the year."""

from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np

from controller.calendar import Array, Ints, Mask
from controller.market.days import day_number


def month_index(days: Ints) -> Ints:
    """January is 0."""
    return days.astype("datetime64[D]").astype("datetime64[M]").astype(np.int64) % 12


@dataclass(frozen=True)
class Rate:
    changes: tuple[tuple[date, float], ...] = ()
    """In order. Each price holds from its day until the next."""
    by_month: tuple[float, ...] = (0.0,) * 12
    """Added to it, from January to December of every year."""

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
        """Every one that it ever takes."""
        return sorted({price + more for _, price in self.changes for more in self.by_month})

    @cached_property
    def _table(self) -> tuple[Ints, Array]:
        changes = self.changes or ((date.min, 0.0),)
        return np.array([day_number(day) for day, _ in changes]), np.array([p for _, p in changes])

    def is_in_force(self, days: Ints) -> Mask:
        return days >= day_number(self.since)

    def on(self, days: Ints) -> Array:
        """Before the first date, this is the first price."""
        firsts, prices = self._table
        found: Array = prices[np.maximum(np.searchsorted(firsts, days, side="right") - 1, 0)]
        return found + np.take(self.by_month, month_index(days)) if any(self.by_month) else found
