"""Random numbers with the correlation of weather, for testing verdicts against chance."""

import numpy as np
from scipy import signal


def persistent(rng, shape, correlation, axis=-1):
    """Standard normal values with this lag-1 correlation along an axis."""
    shocks = np.moveaxis(rng.standard_normal(shape), axis, -1)
    shocks[..., 1:] *= np.sqrt(1 - correlation**2)
    return np.moveaxis(signal.lfilter([1], [1, -correlation], shocks), -1, axis)
