"""Networks: the things that must balance in every interval.

Machines, storage and loads name the network that they are on. Nothing else in the controller
depends on which thermal networks exist, so a new one is a new row here.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Network:
    """A network that the plant supplies. Its load is the point of the same name."""

    name: str
    tank: str
    """The name of its water tank, and of the point that measures the tank's level."""
    us_units: tuple[str, str]
    """The suffixes of its flow and of its stored energy, in US units."""
    unmet_price: float
    """USD for each kWh of load that is not served, unless the site sets another."""
    rejection: str = ""
    """The name of the setpoint for a surplus that is sent to the cooling towers."""


# The prices are 13.2 USD per ton-hour and 805 USD per MMBtu, as in the paper.
COOLING = Network("cooling", "cold_tank", ("ton", "ton_h"), 13.2 / 3.51685284206664)
HEATING = Network(
    "heating", "hot_tank", ("mmbtu_h", "mmbtu"), 805 / 293.07107017222, "rejected_heat"
)
THERMAL = {network.name: network for network in (COOLING, HEATING)}

# What these two lack is bought under the tariff, so they have no unmet load.
ELECTRICITY, GAS = "electricity", "gas"
