"""Load forecasts learned from a site's own history. docs/engineer/forecasts.md has the method."""

from forecasting.learned.history import HISTORY_DAYS
from forecasting.learned.model import LearnedLoads

__all__ = ["HISTORY_DAYS", "LearnedLoads"]
