"""What a score is given: one method's forecast for one date, at the sites that reported."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Self, TypeVar

from fieldcast.backtesting.climate import Climate
from fieldcast.distributions import Distribution
from fieldcast.geo.sites import Sites
from fieldcast.support.arrays import Array

T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class Prediction:
    """One date's forecast, as a score sees it. A composite is a forecast of one site.

    Parameters
    ----------
    margin : Distribution
        The distribution at each site. Its `mean`, `median`, `spread` and central `interval` are
        attributes here.
    fields : array
        The drawn fields (member, site).
    ensemble : array
        As many of them as the histograms and bands use.
    sites : Sites or None
        Where they are; `None` for a composite.
    weights : array
        The weight of each site.
    level : float
        The level of the central interval.
    threshold : float or None
        The event is a value at or below this.

    Examples
    --------
    >>> @fc.register("warm-miss", title="Warm miss")
    ... def warm_miss(forecast: fc.Prediction, observation):
    ...     "How far the observation lay above the interval."
    ...     return np.maximum(observation - forecast.interval[1], 0)
    """

    margin: Distribution
    fields: Array
    ensemble: Array
    sites: Sites | None
    weights: Array
    level: float
    threshold: float | None
    #: What is usual at these sites; `None` if the record is too short to know.
    climate: Climate | None = None
    #: The chance of a value above the threshold and whether there was one, each as (row, column).
    on_grid: tuple[Array, Array] | None = None
    #: Whether the variable does its harm by being low, as visibility does.
    has_low_tail: bool = False
    #: Those that any forecast of the archive states.
    quantile_levels: tuple[float, ...] = ()
    #: Whether it is the method 'climatology', whose forecast the `climate` is.
    is_climatology: bool = False
    _scores: dict[object, Any] = field(default_factory=dict, repr=False)

    def once(self, score: Callable[[Self, Array], T], observation: Array) -> T:
        """A score of this date's observations, computed once however many others build on it."""
        if score not in self._scores:
            self._scores[score] = score(self, observation)
        return self._scores[score]

    @cached_property
    def mean(self) -> Array:
        return self.margin.mean()

    @cached_property
    def median(self) -> Array:
        return self.margin.quantile(0.5)

    @cached_property
    def spread(self) -> Array:
        return self.margin.std()

    @cached_property
    def interval(self) -> tuple[Array, Array]:
        return self.margin.interval(self.level)

    @cached_property
    def probability(self) -> Array:
        """The chance of a value at or below the threshold."""
        assert self.threshold is not None
        return self.margin.cdf(self.threshold)
