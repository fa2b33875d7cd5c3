"""Networks: the things that must balance in every interval.

Machines, storage and loads name the network that they are on. Nothing else in the controller
depends on which thermal networks exist, so a new one is a new row here.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Network:
    """A network that the plant supplies. Its load is the point of the same name."""

    name: str
    tanks: tuple[str, ...]
    """The storage that it may have. Each name is also the point that measures the level."""
    us_units: tuple[str, str]
    """The suffixes of its flow and of its stored energy, in US units."""
    unmet_price: float
    """USD for each kWh of load that is not served, unless the site sets another."""
    rejection: str = ""
    """The name of the setpoint for a surplus that is sent to the cooling towers or the stack."""


# The prices are 13.2 USD per ton-hour and 805 USD per MMBtu, as in the paper.
_UNMET_HEAT_PRICE = 805 / 293.07107017222
COOLING = Network("cooling", ("cold_tank", "ice_tank"), ("ton", "ton_h"), 13.2 / 3.51685284206664)
HEATING = Network(
    "heating", ("hot_tank",), ("mmbtu_h", "mmbtu"), _UNMET_HEAT_PRICE, "rejected_heat"
)
STEAM = Network("steam", (), ("mmbtu_h", "mmbtu"), _UNMET_HEAT_PRICE, "rejected_steam")
THERMAL = {network.name: network for network in (COOLING, HEATING, STEAM)}
"""A machine may take heat only from a network that comes after its own."""

# What these two lack is bought under the tariff, so they have no unmet load.
ELECTRICITY, GAS = "electricity", "gas"
