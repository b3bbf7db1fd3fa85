"""The interface of a margin."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np

from fieldcast.data.case import Case
from fieldcast.data.training import Training
from fieldcast.distributions import Distribution
from fieldcast.support.arrays import Array

Unit = Literal["", "value", "variance", "km"]
#: With more than this share of its observations on the lower bound, a variable behaves like rain.
OFTEN_DRY = 0.2


@dataclass(frozen=True)
class Parameter:
    """One fitted number. Its `unit` is none, that of the variable, its square, or kilometres."""

    name: str
    value: float
    unit: Unit = ""
    member: str = ""
    surface: str = ""


def per_member(
    name: str, values: Array, members: Sequence[str], unit: Unit = ""
) -> list[Parameter]:
    return [Parameter(name, float(v), unit, m) for v, m in zip(values, members, strict=True)]


def smallest_scale(observation: Array) -> float:
    """A floor for standard deviations, which keeps a perfect fit from dividing by zero."""
    return 1e-6 * (float(np.nanstd(observation)) or 1.0)


class Fitted:
    """What any fit can tell about itself."""

    #: What the fit assumed or fell back on, in words for the user.
    notices: tuple[str, ...] = ()

    def parameters(self) -> list[Parameter]:
        return []

    def explanation(self) -> str:
        """What it chose and why, in words for the user; empty if it had no choice to make."""
        return ""


class FittedMargin(Fitted, ABC):
    """A fitted margin. Subclasses implement `predict`.

    Parameters
    ----------
    its fields
        Whatever `Margin.fit` has learnt.

    Examples
    --------
    >>> class Shifted(fc.FittedMargin):
    ...     def predict(self, case):
    ...         return fc.Empirical(case.forecast + 0.5)
    >>> Shifted().parameters()
    []
    """

    @abstractmethod
    def predict(self, case: Case) -> Distribution:
        """A distribution for each of the case's sites, which need not be the training sites.

        A site's distribution must not depend on which other sites the case holds. Physical
        bounds are applied afterwards, by the model.
        """

    def hindcasts(self, training: Training) -> Iterator[tuple[Distribution, Array]]:
        """For each training date, the distribution at the sites that reported, and their positions.

        A dependence learns from their errors. A margin that fits each site closely overrides
        this with what it would have forecast at the time.
        """
        for case, reported in training.cases():
            yield self.predict(case), reported


@dataclass(frozen=True)
class Margin(ABC):
    """The part of a method that gives each site a distribution. `fit` returns a `FittedMargin`.

    Parameters
    ----------
    its fields
        Subclasses declare their settings with `setting`, and are added with `register`.

    Examples
    --------
    >>> isinstance(fc.method("bma").estimator.margin, fc.Margin)
    True
    """

    needs_training: ClassVar[bool] = True
    #: Whether one set of coefficients serves the domain, so land and ocean each need their own.
    fits_by_surface: ClassVar[bool] = False
    #: Whether it learns from all that is known unless a window is chosen, and so needs no full one.
    uses_whole_record: ClassVar[bool] = False
    #: Whether it pools the members, so that an absent system needs stand-ins.
    needs_every_system: ClassVar[bool] = False
    #: Whether it is fitted as if the variable had no bound, which misleads on mostly dry data.
    is_bell_shaped: ClassVar[bool] = False
    #: Whether its fit may depend on the date that it is for, and not on the past alone.
    reads_target: ClassVar[bool] = True

    @abstractmethod
    def fit(self, training: Training) -> FittedMargin: ...
