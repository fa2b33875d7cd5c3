"""The wet bulb of air whose temperature and moisture are known. Temperatures are in Celsius."""

import math

from scipy.optimize import brentq


def saturation_kpa(celsius: float) -> float:
    """The saturation vapour pressure over water, by the Magnus formula."""
    return 0.6112 * math.exp(17.62 * celsius / (243.12 + celsius))


def wet_bulb(dry: float, vapour_kpa: float, elevation_m: float) -> float:
    """The temperature at which evaporating water would saturate the air, in a standard atmosphere.

    The heat that the air gives up in cooling to it is the heat that the added water takes.
    """
    pressure_kpa = 101.325 * (1 - 2.25577e-5 * elevation_m) ** 5.2559

    def water_per_air(kpa: float) -> float:
        return float(0.622 * kpa / (pressure_kpa - kpa))

    def excess_kj(wet: float) -> float:
        held = water_per_air(vapour_kpa)
        taken = (water_per_air(saturation_kpa(wet)) - held) * (2501 - 2.326 * wet)
        return taken - (1.006 + 1.86 * held) * (dry - wet)

    return dry if excess_kj(dry) <= 0 else float(brentq(excess_kj, dry - 60, dry))
