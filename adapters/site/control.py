"""The `[control]` section."""

from typing import Annotated, Literal

from pydantic import Field

from adapters.site.fields import Count, DemandPrice, Number, Section, quantity
from controller.plant.networks import COOLING, HEATING, STEAM, THERMAL
from controller.site import Control, PolicyName, SolverName
from controller.units import per_dollar

_DEFAULT = Control()

UnmetPrice = Annotated[float, quantity("USD/kWh", "13.2 USD/(ton*h)"), Field(gt=0)]
UnmetSteamPrice = Annotated[float, quantity("USD/kWh", "805 USD/MMBtu", "steam"), Field(gt=0)]


class ControlSection(Section):
    step_minutes: Literal[15, 30, 60] = 60
    horizon_hours: Annotated[Count, Field(le=672)] = _DEFAULT.horizon_hours
    policy: PolicyName = _DEFAULT.policy
    solver: SolverName = _DEFAULT.solver
    buffer: Annotated[Number, Field(ge=0, le=20)] = _DEFAULT.buffer_sigmas
    """Headroom under the peak, in standard deviations of the electric forecast."""
    accepted_risk: Annotated[Number, Field(ge=0, le=1)] = _DEFAULT.accepted_risk
    """The accepted chance of running short of stored charge. Lower is safer but costs more."""
    learn: Annotated[bool, Field(strict=True)] = _DEFAULT.learn
    """Whether to plan with the machines' measured power draw and output."""
    unmet_cooling_price: UnmetPrice = COOLING.unmet_price
    unmet_heating_price: UnmetPrice = HEATING.unmet_price
    unmet_steam_price: UnmetSteamPrice = STEAM.unmet_price
    """These defaults are scaled roughly for a currency whose unit is far smaller than a dollar."""
    smoothing: DemandPrice = _DEFAULT.smoothing
    """The cost, per kW of capacity, of swinging a group from off to full in an hour."""

    def control(self, currency: str = "USD") -> Control:
        keys = self.model_dump()
        # Unmet load must cost far more than energy, in a currency with a small unit too.
        for key in {"smoothing", *(f"unmet_{n}_price" for n in THERMAL)} - self.model_fields_set:
            keys[key] *= per_dollar(currency)
        unmet_prices = {network: keys.pop(f"unmet_{network}_price") for network in THERMAL}
        return Control(buffer_sigmas=keys.pop("buffer"), unmet_prices=unmet_prices, **keys)
