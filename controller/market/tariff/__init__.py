"""What energy and demand cost, and when."""

from controller.market.tariff.demand import ALL_HOURS, DemandCharge
from controller.market.tariff.tariff import Tariff

__all__ = ["ALL_HOURS", "DemandCharge", "Tariff"]
