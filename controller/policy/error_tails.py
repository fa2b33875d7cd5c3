"""The chance that a load exceeds its forecast by a number of standard deviations."""

import numpy as np
from scipy.special import stdtr

from controller.calendar import Array

# Large errors of load come more often than a normal distribution allows.
_DEGREES_OF_FREEDOM = 6


def chance_beyond(deviations: Array) -> Array:
    return np.asarray(stdtr(_DEGREES_OF_FREEDOM, -deviations))
