"""The climate that one date's forecasts are set against, whichever methods are compared."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fieldcast.data.quantity import Quantity
from fieldcast.distributions import Censored, Distribution, Empirical
from fieldcast.margins.baselines import climate_distribution
from fieldcast.support.arrays import Array
from fieldcast.verify.terciles import climate_chances


@dataclass(frozen=True, eq=False)
class Climate:
    #: Past observations (date, site) from this time of year; all NaN at a site with too few.
    values: Array
    quantity: Quantity
    #: Whether they are monthly or yearly means.
    is_seasonal: bool

    @cached_property
    def known(self) -> Array:
        return np.isfinite(self.values).sum(axis=0) > 0

    @cached_property
    def distribution(self) -> Distribution:
        """Climatology's forecast for the `known` sites."""
        own = climate_distribution(self.values[:, self.known], self.quantity, self.is_seasonal)
        return Censored.within(own, self.quantity.lower, self.quantity.upper)

    def crps(self, observation: Array) -> Array:
        """What the method 'climatology' would score at each site; NaN where it is unknown."""
        scores = np.full(len(observation), np.nan)
        scores[self.known] = self.distribution.crps(observation[self.known])
        return scores

    @cached_property
    def terciles(self) -> Array:
        """The boundaries (2, site) below which a new value falls one and two times in three.

        They are NaN where most years tie, as in a desert or under ice.
        """
        lower, upper = edges = np.array(Empirical(self.values).interval(1 / 3))
        return np.where(lower < upper, edges, np.nan)

    @cached_property
    def tercile_chances(self) -> Array:
        return climate_chances(self.values, self.terciles)

    def chances_of(self, margin: Distribution, *, is_climatology: bool) -> Array:
        """A forecast's chances (2, site) of a value at or below each of the `terciles`.

        Climatology's are a third and two thirds by definition, which its normal only comes near.
        """
        if is_climatology:
            return self.tercile_chances
        return np.array([margin.cdf(edge) for edge in np.nan_to_num(self.terciles)])
