"""From the numbers of a statement to its distribution."""

from dataclasses import dataclass
from typing import NoReturn

import numpy as np
from numpy.typing import ArrayLike

from fieldcast.data.statement import PROBABILITY, QUANTILES, Statement
from fieldcast.distributions.base import Distribution
from fieldcast.distributions.combined import Censored
from fieldcast.distributions.families import Gamma, Logistic, LogNormal, TruncatedNormal
from fieldcast.distributions.knots import Knots
from fieldcast.distributions.parametric import Normal
from fieldcast.support.arrays import Array
from fieldcast.support.errors import FieldcastError

NO_VALUES = (
    "A probability of an event states no values, so it has no mean, quantiles, fields or CRPS. It "
    "is judged by the Brier score, reliability and ROC."
)
_FAMILIES = {
    "normal": Normal,
    "logistic": Logistic,
    "truncated-normal": TruncatedNormal,
    "censored-normal": lambda location, scale: Censored(Normal(location, scale), 0.0),
    "log-normal": LogNormal,
    "gamma": Gamma,
}


@dataclass(frozen=True, eq=False)
class Chance(Distribution):
    """The chance of a value at or below one threshold. Whoever asks has checked that it is this."""

    at_most: Array

    def cdf(self, x: ArrayLike) -> Array:
        return self.at_most + 0 * np.asarray(x)

    def cut_off(self, lower: float, upper: float) -> "Chance":
        return self

    def mean(self) -> NoReturn:
        raise FieldcastError(NO_VALUES)

    std = mean

    def quantile(self, p: ArrayLike) -> NoReturn:
        raise FieldcastError(NO_VALUES)

    def crps(self, observation: ArrayLike) -> NoReturn:
        raise FieldcastError(NO_VALUES)


def distribution_of(statement: Statement, values: list[Array]) -> Distribution:
    """`values` are those of its coordinates, each (site,)."""
    if statement.kind == QUANTILES:
        return Knots(np.array(statement.levels), np.array(values))
    if statement.kind == PROBABILITY:
        threshold, one, own = values
        return Chance(np.clip(np.round((own - threshold) / (one - threshold), 9), 0, 1))
    low, high = values
    location = (low + high) / 2
    if statement.kind in ("log-normal", "gamma"):
        location = np.maximum(location, 1e-12)
    # A spread of zero is a single value, which the formulas reach only as a limit.
    return _FAMILIES[statement.kind](
        location, np.maximum((high - low) / 2, 1e-12 + 1e-7 * np.abs(location))
    )
