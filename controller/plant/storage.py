"""Storage on a network. It is passive: it takes up whatever supply and load leave over."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Storage:
    name: str
    """Also the name of the point that measures its level."""
    network: str
    capacity_kwh: float
    max_rate_kw: float
    min_kwh: float
    max_kwh: float
    initial_kwh: float
    loss_per_hour: float = 0.0
    """The share of the charge above `min_kwh` that is lost in an hour."""

    @property
    def label(self) -> str:
        return self.name.replace("_", " ")

    @property
    def usable_kwh(self) -> float:
        return self.max_kwh - self.min_kwh

    def within_rate(self, flow_kw: float) -> float:
        return float(min(max(flow_kw, -self.max_rate_kw), self.max_rate_kw))

    def most_discharge_kw(self, level_kwh: float, hours: float) -> float:
        """The steady flow that it can give for so many hours; zero if its level is NaN."""
        return (
            self.within_rate((level_kwh - self.min_kwh) / hours)
            if level_kwh > self.min_kwh
            else 0.0
        )

    def most_charge_kw(self, level_kwh: float, hours: float) -> float:
        """The steady flow that it can take for so many hours; zero if its level is NaN."""
        return (
            self.within_rate((self.max_kwh - level_kwh) / hours)
            if level_kwh < self.max_kwh
            else 0.0
        )

    def retention(self, hours: float) -> float:
        return float((1 - self.loss_per_hour) ** hours)

    def after_standing(self, level_kwh: float, hours: float) -> float:
        return level_kwh - max(level_kwh - self.min_kwh, 0.0) * (1 - self.retention(hours))
