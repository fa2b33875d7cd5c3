"""What the command line adds to the site file."""

from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from cefctl.inputs import load_history
from controller.errors import InputError
from controller.site import PolicyName, Site, SolverName
from sim.backtest.forecast_choice import ForecastChoice


@dataclass(frozen=True)
class Settings:
    forecast: ForecastChoice = field(default_factory=ForecastChoice)
    history: str | None = None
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
            name, remedy = self.forecast.name, "Give one with --history, or use --forecast learned."
            raise InputError(f"--forecast {name} reads the future from a file. {remedy}")
        return pd.DataFrame()
