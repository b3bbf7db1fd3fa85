"""Act or wait: acting costs C and prevents a loss L, so it pays if the chance exceeds C / L."""

import numpy as np
from numpy.typing import ArrayLike

from fieldcast.support.arrays import Array

# Three members in ten are a chance of 0.3, though 1 − 0.7 is a trifle more.
_DECIMALS = 6


def should_act(chance: ArrayLike, cost_loss: ArrayLike) -> Array:
    """Whether the chance of harm exceeds the ratio. At a tie both cost the same, and one waits."""
    return np.asarray(np.round(chance, _DECIMALS) > np.round(cost_loss, _DECIMALS))


def advice(chance: float, cost_loss: float) -> str:
    """'act' or 'wait'; empty if the chance of harm is unknown."""
    if np.isnan(chance):
        return ""
    return "act" if should_act(chance, cost_loss) else "wait"
