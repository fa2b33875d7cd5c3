"""What the command line adds to the site file."""

from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from cefctl.inputs import load_history
from controller.errors import InputError
from controller.site import PolicyName, Site, SolverName
from forecasting.forecaster import Forecaster
from sim.backtest.forecast_choice import ForecastChoice


@dataclass(frozen=True)
class Settings:
    forecast: ForecastChoice = field(default_factory=ForecastChoice)
    history: str | None = None
    """The path of the history file."""
    policy: PolicyName | None = None
    buffer: float | None = None
    solver: SolverName | None = None

    @property
    def is_simulation(self) -> bool:
        """Whether forecasts read the future from the history file."""
        return self.forecast.name != "learned"

    def tuned(self, site: Site) -> Site:
        return site.with_control(policy=self.policy, buffer_sigmas=self.buffer, solver=self.solver)

    def read_history(self, site: Site) -> pd.DataFrame:
        if self.history is not None:
            return load_history(site, Path(self.history))
        if self.is_simulation:
            raise InputError(
                f"--forecast {self.forecast.name} reads the future from a file. "
                "Give one with --history, or use --forecast learned."
            )
        return pd.DataFrame()

    def forecaster(self, site: Site, history: pd.DataFrame) -> Forecaster:
        return self.forecast.forecaster(site, history)
