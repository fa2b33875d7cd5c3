"""Tariffs: energy prices, demand charges and the periods in which they apply."""

from controller.market.tariff.demand import ALL_HOURS, DemandCharge
from controller.market.tariff.tariff import Tariff

__all__ = ["ALL_HOURS", "DemandCharge", "Tariff"]
