"""Predictive distributions, one for each site, held as arrays."""

from fieldcast.distributions.base import Distribution
from fieldcast.distributions.combined import Censored, Patchwork
from fieldcast.distributions.empirical import Empirical
from fieldcast.distributions.mixture import NormalMixture
from fieldcast.distributions.parametric import Normal, StudentT

__all__ = [
    "Censored",
    "Distribution",
    "Empirical",
    "Normal",
    "NormalMixture",
    "Patchwork",
    "StudentT",
]
