"""Warnings about flags that have no effect. They are not errors, so old scripts still run."""

import logging

from controller.market.programs.cbp.program import Cbp
from controller.site import PolicyName, Site
from sim.backtest.forecast_choice import ForecastChoice


def ineffective_flags(
    policy: PolicyName,
    choice: ForecastChoice,
    *,
    error: float | None,
    buffer: float | None,
    solver: str | None,
) -> list[str]:
    """One warning for each flag that has no effect. The keywords are the user's raw values."""
    is_martingale, is_learned = choice.name == "martingale", choice.name == "learned"
    is_random = is_martingale or (is_learned and choice.weather == "forecast")
    reasons = {}
    if error is not None and not is_martingale:
        reasons["--error"] = f"it sizes martingale errors, and these forecasts are {choice.name}"
    if choice.seed != ForecastChoice.seed and not is_random:
        reasons["--seed"] = "it seeds only martingale errors and the simulated weather forecast"
    if choice.weather != "none" and not is_learned:
        reasons["--weather"] = f"only learned forecasts use it, and these are {choice.name}"
    if buffer is not None and policy == "timer":
        reasons["--buffer"] = "the timer holds no peak"
    if solver is not None and policy == "timer":
        reasons["--solver"] = "the timer solves nothing"
    return [f"{flag} has no effect: {reason}." for flag, reason in reasons.items()]


def ineffective_no_cbp(site: Site) -> list[str]:
    return [] if site.program(Cbp) else ["--no-cbp has no effect: the site file has no [cbp]."]


def log_warnings(sentences: list[str]) -> None:
    """Log the warnings before the work starts, while it is still cheap to start again."""
    for sentence in sentences:
        logging.getLogger(__name__).warning(sentence)
