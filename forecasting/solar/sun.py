"""Clear-sky irradiance from the sun's position."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import pandas as pd

from forecasting.series import DAY
from forecasting.types import Array

STANDARD_IRRADIANCE = 1000.0
"""An array's capacity is its output at this many W/m2."""

_SAMPLE = 300
_BLOCK = 32 * DAY
_USUAL_TILT = 20.0


@dataclass(frozen=True)
class SolarArray:
    """Angles are in degrees, and the azimuth is clockwise from north."""

    capacity_kw: float | None = None
    latitude: float | None = None
    longitude: float | None = None
    tilt: float | None = None
    azimuth: float | None = None

    def clear_sky(self, start: int, step: int, count: int) -> Array | None:
        """Each interval's mean W/m2 on the array and on level ground. None without a location."""
        if self.latitude is None or self.longitude is None:
            return None
        tilt = min(abs(self.latitude), _USUAL_TILT) if self.tilt is None else self.tilt
        to_equator = 180.0 if self.latitude >= 0 else 0.0
        azimuth = to_equator if self.azimuth is None else self.azimuth
        blocks = range(start // _BLOCK, (start + count * step) // _BLOCK + 1)
        sky = np.hstack([_block(self.latitude, self.longitude, tilt, azimuth, n) for n in blocks])
        per_step = step // _SAMPLE
        samples = sky[:, start % _BLOCK // _SAMPLE :][:, : count * per_step]
        return np.asarray(samples.reshape(2, count, per_step) @ np.full(per_step, 1 / per_step))


@lru_cache(maxsize=16)
def _block(latitude: float, longitude: float, tilt: float, azimuth: float, block: int) -> Array:
    # pvlib takes a second to import, and most sites never need it.
    from pvlib import clearsky, irradiance, solarposition

    seconds = np.arange(block * _BLOCK, (block + 1) * _BLOCK, _SAMPLE) + _SAMPLE // 2
    times = pd.DatetimeIndex(seconds.astype("datetime64[s]"), tz="UTC")
    sun = solarposition.get_solarposition(times, latitude, longitude)
    sky = clearsky.simplified_solis(sun["apparent_elevation"])
    on_array = irradiance.get_total_irradiance(
        tilt, azimuth, sun["apparent_zenith"], sun["azimuth"], sky["dni"], sky["ghi"], sky["dhi"]
    )
    values = np.array([on_array["poa_global"], sky["ghi"]])
    return np.where(sun["apparent_elevation"].to_numpy() > 0, np.nan_to_num(values), 0.0)
