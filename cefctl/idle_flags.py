"""Flags that were given and change nothing. They are never an error, so old scripts still run."""

import logging

from controller.market.programs.cbp.program import Cbp
from controller.site import PolicyName, Site
from sim.backtest.forecast_choice import ForecastChoice


def idle_flags(
    policy: PolicyName,
    choice: ForecastChoice,
    *,
    error: float | None,
    buffer: float | None,
    solver: str | None,
) -> list[str]:
    """A sentence for each. The keywords are as the user gave them."""
    is_martingale, is_learned = choice.name == "martingale", choice.name == "learned"
    is_random = is_martingale or (is_learned and choice.weather == "forecast")
    idle = {
        "--error": error is not None and not is_martingale,
        "--seed": choice.seed != ForecastChoice.seed and not is_random,
        "--weather": choice.weather != "none" and not is_learned,
        "--buffer": buffer is not None and policy == "timer",
        "--solver": solver is not None and policy == "timer",
    }
    causes = {
        "--error": f"it sizes martingale errors, and these forecasts are {choice.name}",
        "--seed": "it seeds only martingale errors and the simulated weather forecast",
        "--weather": f"only learned forecasts use it, and these are {choice.name}",
        "--buffer": "the timer holds no peak",
        "--solver": "the timer solves nothing",
    }
    return [f"{flag} has no effect: {causes[flag]}." for flag in idle if idle[flag]]


def idle_no_cbp(site: Site) -> list[str]:
    return [] if site.program(Cbp) else ["--no-cbp has no effect: the site file has no [cbp]."]


def point_out(sentences: list[str]) -> None:
    """Before the work starts, while it is still cheap to start again."""
    for sentence in sentences:
        logging.getLogger(__name__).warning(sentence)
