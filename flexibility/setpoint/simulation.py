"""The two-state model (equations 2 to 5), for all devices at once.

    inside' = a * inside + (1 - a) * (ambient - on * reach) + noise,    a = exp(-step / RC)

Temperatures are held as the excess over the set point, with the sign reversed for heaters, so
that every device starts above half its deadband and stops below minus half.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from flexibility.arrays import Flags, Floats
from flexibility.setpoint.population import Population

STEPS_PER_HOUR = 30
NOISE_C = 0.01
WARM_UP_HOURS = 2


class Simulation:
    def __init__(self, devices: Population, ambient_c: float, random: np.random.Generator) -> None:
        """Starts in the steady state at `ambient_c`."""
        self.devices = devices
        self._random = random
        self._sign = 1.0 if devices.cools else -1.0
        self._decay = np.exp(-1 / STEPS_PER_HOUR / devices.time_constant_h).astype(np.float32)
        self._on_effect = ((1 - self._decay) * devices.gain_c).astype(np.float32)
        self._excess, self._on = self._random_cycle_state(ambient_c)
        for _ in range(WARM_UP_HOURS):
            self.run_hour(ambient_c)

    def run_hour(self, ambient_c: float, changes_c: Sequence[float] = ()) -> Floats:
        """Each device's mean kW: undisturbed in row 0, then after each change of set point.

        The changed runs branch off with the same noise, and the simulation goes on undisturbed.
        """
        shift = self._sign * np.array([0.0, *changes_c])[:, None]
        start = (shift + self.devices.deadband_c / 2).astype(np.float32)
        stop = (shift - self.devices.deadband_c / 2).astype(np.float32)
        drift = ((1 - self._decay) * self._idle_excess(ambient_c)).astype(np.float32)
        excess = np.tile(self._excess, (len(shift), 1))
        on = np.tile(self._on, (len(shift), 1))
        steps_on = np.zeros(on.shape, np.uint8)
        for _ in range(STEPS_PER_HOUR):
            on = (excess > start) | (on & (excess >= stop))
            steps_on += on
            excess *= self._decay
            excess += drift + NOISE_C * self._random.standard_normal(len(drift), np.float32)
            excess -= on * self._on_effect
        self._excess, self._on = excess[0], on[0]
        return np.asarray(steps_on * (self.devices.rated_kw / STEPS_PER_HOUR))

    def run(self, hourly_ambient_c: Floats, changes_c: Sequence[float] = ()) -> Iterator[Floats]:
        return (self.run_hour(float(ambient), changes_c) for ambient in hourly_ambient_c)

    def _idle_excess(self, ambient_c: float) -> Floats:
        return self._sign * (ambient_c - self.devices.setpoint_c)

    def _random_cycle_state(self, ambient_c: float) -> tuple[Floats, Flags]:
        """A uniformly random moment of each device's own cycle, from its closed form.

        Warming up from an arbitrary start would take days: a water heater cycles every six hours.
        """
        half = self.devices.deadband_c / 2
        idle = self._idle_excess(ambient_c)
        running = idle - self.devices.gain_c
        never_starts, never_stops = idle <= half, running >= -half
        with np.errstate(divide="ignore", invalid="ignore"):
            time_on = np.log((half - running) / (-half - running))
            time_off = np.log((idle + half) / (idle - half))
            moment = self._random.random(len(half)) * (time_on + time_off)
            on = moment < time_on
            excess = np.where(
                on,
                running + (half - running) * np.exp(-moment),
                idle - (idle + half) * np.exp(time_on - moment),
            )
        excess = np.select([never_starts, never_stops], [idle, running], excess)
        return excess.astype(np.float32), ~never_starts & (never_stops | on)
