"""From settings to fields: an estimator is fitted to a model, which predicts a forecast."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from fieldcast.data.archive import site_coordinates
from fieldcast.data.case import Case, Subject
from fieldcast.data.times import format_time
from fieldcast.data.training import Training
from fieldcast.dependence.base import Dressing, FittedDependence
from fieldcast.distributions import Distribution
from fieldcast.margins.base import Fitted
from fieldcast.support.arrays import Array, Seed
from fieldcast.support.errors import FieldcastError


@dataclass(frozen=True, eq=False)
class Forecast:
    """A joint predictive distribution over the sites of a case.

    `mean`, `std`, `quantile`, `cdf` and `sample` return xarray objects with the dimension `site`;
    `margin` and `draw` give the same as plain arrays.

    Parameters
    ----------
    case : Case
        The raw forecast.
    margin : Distribution
        The distribution at each site.
    dependence : FittedDependence
        What ties the sites together.

    Examples
    --------
    >>> archive = fc.load("pacific-northwest")
    >>> model = fc.method("emos-mean").fit(archive.training("2004-02-16"))
    >>> forecast = model.predict(archive.at("2004-02-16"))
    >>> forecast.sample(19, seed=1).dims
    ('member', 'site')
    """

    case: Case
    margin: Distribution
    dependence: FittedDependence

    def mean(self) -> xr.DataArray:
        return self._labelled(self.margin.mean(), "mean")

    def std(self) -> xr.DataArray:
        return self._labelled(self.margin.std(), "std")

    def quantile(self, q: ArrayLike) -> xr.DataArray:
        """One quantile at every site, or several along the dimension `quantile`."""
        levels = np.asarray(q, dtype=float)
        if not ((levels >= 0) & (levels <= 1)).all():
            raise FieldcastError(f"Quantile levels lie between 0 and 1, but {q!r} was given.")
        if levels.ndim == 0:
            return self._labelled(self.margin.quantile(levels), "value")
        return self._labelled(self.margin.quantile(levels[:, None]), "value", quantile=levels)

    def cdf(self, x: ArrayLike) -> xr.DataArray:
        """The probability of `x` or less; `x` is one value, or one for each site."""
        values = np.asarray(x, dtype=float)
        if values.shape not in ((), (len(self.case.sites),)):
            raise FieldcastError(
                f"Give one value, or one for each of the {len(self.case.sites)} sites, "
                f"not an array of shape {values.shape}."
            )
        return self._labelled(self.margin.cdf(values), "probability").assign_attrs(units="1")

    def sample(self, size: int, *, seed: Seed = None) -> xr.DataArray:
        """`size` fields along the dimension `member`; the same seed and case give the same."""
        fields = self.draw(size, np.random.default_rng(seed))
        return self._labelled(fields, "forecast", member=np.arange(1, size + 1))

    def draw(self, size: int, rng: np.random.Generator) -> Array:
        """Fields of shape (size, site)."""
        return self.dependence.draw(self.margin, self.case, _checked(size), self.case.keyed(rng))

    def dress(self, size: int, rng: np.random.Generator) -> Dressing:
        """The fields of `draw`, as base forecast, correlated error and nugget."""
        return self.dependence.dress(self.margin, self.case, _checked(size), self.case.keyed(rng))

    def _labelled(self, values: Array, name: str, **leading: Array) -> xr.DataArray:
        case = self.case
        coords = {**leading, **site_coordinates(case.sites), "time": case.time}
        attrs = {"long_name": case.quantity.name, "units": case.quantity.units}
        return xr.DataArray(values, coords, (*leading, "site"), name, attrs)


def _checked(size: int) -> int:
    if size < 1:
        raise FieldcastError(f"An ensemble needs at least one member, not {size}.")
    return size


class Model(Fitted, ABC):
    """A fitted method."""

    #: The members that it was fitted to, if those are one system's among several.
    members: tuple[str, ...] = ()
    #: What it was fitted to; `None` if it has learnt nothing that could mislead it on other data.
    subject: Subject | None = None

    def own_part(self, case: Case) -> Case:
        """The case with the members that this model was fitted to. Other data is refused."""
        if self.subject is not None:
            self.subject.check(case)
        if not self.members:
            return case
        own = case.of_members(self.members)
        if not np.isfinite(own.forecast).any(axis=0).all():
            raise FieldcastError(
                f"Its system has no forecast for {format_time(case.time)} at some or all sites."
            )
        return own

    @abstractmethod
    def predict(self, case: Case) -> Forecast:
        """The forecast at the case's sites: all of a date's, a few of them, or with the grid."""


@dataclass(frozen=True)
class Estimator(ABC):
    """The settings of a whole method, as a frozen dataclass: a `Pair`, or a joint model."""

    @property
    def needs_training(self) -> bool:
        return True

    @property
    def uses_whole_record(self) -> bool:
        """Whether it learns from all that is known, and so can do without a full window."""
        return False

    @property
    def reads_target(self) -> bool:
        """Whether its fit depends on the date that it is for, and not on the past alone."""
        return True

    @property
    def runs_forward(self) -> bool:
        """Whether it carries a state from each date to the next."""
        return True

    def past_of(self, training: Training) -> Training:
        """The dates from whose errors it learns how the sites hang together."""
        return training

    @abstractmethod
    def fit(self, training: Training) -> Model: ...
