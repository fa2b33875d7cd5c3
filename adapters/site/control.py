"""The `[control]` section."""

from typing import Annotated, Literal

from pydantic import Field

from adapters.site.fields import Count, DemandPrice, Number, Section, quantity
from controller.site import Control, PolicyName, SolverName

_DEFAULT = Control()

UnmetPrice = Annotated[float, quantity("USD/kWh", "13.2 USD/(ton*h)"), Field(gt=0)]


class ControlSection(Section):
    step_minutes: Literal[15, 30, 60] = 60
    horizon_hours: Annotated[Count, Field(le=672)] = _DEFAULT.horizon_hours
    policy: PolicyName = _DEFAULT.policy
    solver: SolverName = _DEFAULT.solver
    buffer: Annotated[Number, Field(ge=0, le=20)] = _DEFAULT.buffer_sigmas
    """Headroom under the peak, in standard deviations of the electric forecast."""
    accepted_risk: Annotated[Number, Field(ge=0, le=1)] = _DEFAULT.accepted_risk
    """The chance of running short for which no charge is held back. Lower is safer, and dearer."""
    learn: Annotated[bool, Field(strict=True)] = _DEFAULT.learn
    """Whether to plan with what the machines are measured to draw and make."""
    unmet_cooling_price: UnmetPrice = _DEFAULT.unmet_cooling_price
    unmet_heating_price: UnmetPrice = _DEFAULT.unmet_heating_price
    smoothing: DemandPrice = _DEFAULT.smoothing
    """The cost, per kW of capacity, of swinging a group from off to full in an hour."""

    def control(self) -> Control:
        return Control(
            step_minutes=self.step_minutes,
            horizon_hours=self.horizon_hours,
            policy=self.policy,
            solver=self.solver,
            buffer_sigmas=self.buffer,
            unmet_cooling_price=self.unmet_cooling_price,
            unmet_heating_price=self.unmet_heating_price,
            learn=self.learn,
            accepted_risk=self.accepted_risk,
            smoothing=self.smoothing,
        )
