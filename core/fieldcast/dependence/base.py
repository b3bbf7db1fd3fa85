"""The interface of a dependence."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from scipy.special import ndtri

from fieldcast.data.case import Case
from fieldcast.data.training import Training
from fieldcast.distributions import Censored, Distribution
from fieldcast.margins.base import Fitted, FittedMargin
from fieldcast.support.arrays import Array, stream


@dataclass(frozen=True, eq=False)
class Dressing:
    """Fields (member, site) as the sum of a base forecast, a correlated error and a nugget."""

    base: Array
    correlated: Array
    nugget: Array
    #: For each field, the name of what was dressed.
    origins: tuple[str, ...]

    @property
    def fields(self) -> Array:
        return self.base + self.correlated + self.nugget

    @classmethod
    def of_mean(cls, margin: Distribution, fields: Array, *, correlated: bool = True) -> "Dressing":
        """Fields seen as the predictive mean and a departure from it."""
        base = np.broadcast_to(margin.mean(), fields.shape)
        error, nothing = fields - base, np.zeros(fields.shape)
        smooth, noise = (error, nothing) if correlated else (nothing, error)
        return cls(base, smooth, noise, ("Predictive mean",) * len(fields))


class FittedDependence(Fitted, ABC):
    """A fitted dependence. Subclasses implement `draw`.

    Parameters
    ----------
    its fields
        Whatever `Dependence.fit` has learnt.

    Examples
    --------
    >>> class InStep(fc.FittedDependence):
    ...     def draw(self, margin, case, size, rng):
    ...         return margin.quantile(rng.random((size, 1)))
    >>> InStep().draw(fc.Normal(np.zeros(3), 1.0), None, 5, fc.stream(0)).shape
    (5, 3)
    """

    def natural_size(self, margin: Distribution) -> int | None:
        """The number of distinct fields, if the forecast is a plain ensemble."""
        return None

    @abstractmethod
    def draw(self, margin: Distribution, case: Case, size: int, rng: np.random.Generator) -> Array:
        """`size` fields at the case's sites, of shape (size, site), with the given margins."""

    def dress(
        self, margin: Distribution, case: Case, size: int, rng: np.random.Generator
    ) -> Dressing:
        """The fields that `draw` gives for the same random numbers, taken apart."""
        return Dressing.of_mean(margin, self.draw(margin, case, size, rng))


@dataclass(frozen=True)
class Dependence(ABC):
    """The part of a method that ties the sites together. `fit` returns a `FittedDependence`.

    Parameters
    ----------
    its fields
        Subclasses declare their settings with `setting`, and are added with `register`.

    Examples
    --------
    >>> isinstance(fc.method("spatial-bma").estimator.dependence, fc.Dependence)
    True
    """

    needs_training: ClassVar[bool] = True
    #: Whether it assumes one covariance everywhere, so land and ocean each need their own.
    fits_by_surface: ClassVar[bool] = False

    @abstractmethod
    def fit(self, training: Training, margin: FittedMargin) -> FittedDependence: ...


class Untrained(Dependence, FittedDependence):
    """A dependence that has nothing to learn, and so is its own fit."""

    needs_training = False

    def fit(self, training: Training, margin: FittedMargin) -> FittedDependence:
        return self


def training_residuals(training: Training, margin: FittedMargin) -> tuple[Array, Distribution]:
    """The margin's errors (time, component, site), NaN where unobserved, and its last hindcast."""
    rng = stream(0, "residuals")
    errors = []
    for observed, (hindcast, reported) in zip(
        training.observation, margin.hindcasts(training), strict=True
    ):
        own = hindcast.residuals(observed[reported], rng)
        errors.append(np.full((len(own), len(observed)), np.nan))
        errors[-1][:, reported] = own
    return np.stack(errors), hindcast


@dataclass(frozen=True, eq=False)
class PastScores:
    """The normal scores (time, site) of the training's observations; NaN where there is none."""

    scores: Array
    #: The score of the variable's lower bound. A dry report has a random score below it.
    thresholds: Array

    @classmethod
    def of(cls, training: Training, margin: FittedMargin) -> "PastScores":
        rng, lower = stream(0, "residuals"), training.quantity.lower
        levels = np.full((2, *training.observation.shape), np.nan)
        for date, (hindcast, reported) in enumerate(margin.hindcasts(training)):
            bounded = Censored.within(hindcast, lower, training.quantity.upper)
            levels[0, date, reported] = bounded.pit(training.observation[date, reported], rng)
            levels[1, date, reported] = bounded.cdf(lower) if np.isfinite(lower) else 0
        scores, thresholds = ndtri(np.clip(levels, 1e-5, 1 - 1e-5))
        thresholds[levels[1] == 0] = -np.inf
        return cls(scores, thresholds)

    @property
    def is_censored(self) -> bool:
        return bool(np.sum(self.scores <= self.thresholds) > 0.05 * np.isfinite(self.scores).sum())
