"""Weights for forecasts that are averaged, from their scores on dates that they had not seen."""

from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from fieldcast.distributions.curve import signed_power
from fieldcast.support.arrays import Array

#: The levels of the quantiles that are scored. Twice their mean quantile score is the CRPS.
LEVELS = (np.arange(16) + 0.5) / 16
_SHARES = np.linspace(0, 1, 11)
_BLOCKS = 20


def raw_quantiles(forecast: Array) -> Array:
    """The members' quantiles at `LEVELS`, from (time, member, site) to (time, level, site)."""
    counts = np.isfinite(forecast).sum(axis=1, keepdims=True)
    ranks = (LEVELS[:, None] * counts).astype(int)
    return np.take_along_axis(np.sort(forecast, axis=1), ranks, axis=1)


@dataclass(frozen=True, eq=False)
class Evidence:
    """Past observations (case,), in the order of their `dates`, to judge quantiles by."""

    observation: Array
    dates: Array
    lower: float
    upper: float
    #: Quantiles are given, and blended, as roots of this power.
    power: float

    def crps(self, quantiles: Array) -> Array:
        """Of each case, from quantiles (level, case) before censoring."""
        values = np.clip(signed_power(quantiles, self.power), self.lower, self.upper)
        excess = values - self.observation
        return 2 * (np.maximum(excess, 0).sum(axis=0) - LEVELS @ excess) / len(LEVELS)

    def mean_crps(self, quantiles: Array) -> float:
        return float(self.crps(quantiles).mean())

    def weights(self, candidates: Array, *, blend: bool = True) -> Array:
        """Weights for quantiles (candidate, level, case), given from the simplest candidate on.

        Each one enters the blend so far at its best weight (without `blend`, all of it), cut back
        by the part of its gain that could be chance.
        """
        weights, current = np.ones(1), candidates[0]
        for candidate in candidates[1:]:
            change = candidate - current
            shares = _SHARES if blend else _SHARES[-1:]
            share = shares[np.argmin([self.mean_crps(current + s * change) for s in shares])]
            if weights[0] > 0.5:
                # The CRPS hardly minds a little of the raw ensemble, but the intervals would.
                gains = self.crps(candidate) - self.crps(current + share * change)
                share = 1 - (1 - share) * self._proven_share(gains)
            share *= self._proven_share(self.crps(current) - self.crps(current + share * change))
            weights, current = np.append((1 - share) * weights, share), current + share * change
        return weights

    def _proven_share(self, gains: Array) -> float:
        """How much of the mean gain is beyond chance: nothing up to t = 1, nearly all from t = 2.

        Sites share their weather and days resemble the last, so t comes from blocks of dates.
        """
        order = np.unique(self.dates, return_inverse=True)[1]
        blocks = min(_BLOCKS, order.max() + 1)
        block = order * blocks // (order.max() + 1)
        gains = np.bincount(block, gains) / np.bincount(block)
        by_chance = stdtrit(blocks - 1, 0.84) * gains.std(ddof=1) / np.sqrt(blocks)
        return float(1 - (by_chance / gains.mean()) ** 4) if gains.mean() > by_chance else 0.0
