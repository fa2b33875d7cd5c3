"""The solar forecast. docs/engineer/forecasts.md has the method."""

from forecasting.solar.model import LearnedSolar
from forecasting.solar.sun import SolarArray

__all__ = ["LearnedSolar", "SolarArray"]
