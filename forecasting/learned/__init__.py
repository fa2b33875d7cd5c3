"""Load forecasts learned from a site's own history. docs/engineer/forecasts.md has the method."""

from forecasting.learned.model import LearnedLoads
from forecasting.learned.readings import HISTORY_DAYS

__all__ = ["HISTORY_DAYS", "LearnedLoads"]
