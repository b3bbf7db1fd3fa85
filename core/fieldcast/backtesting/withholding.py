"""Folds of sites, each forecast by a fit that has seen none of its observations."""

from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from fieldcast.data.archive import Archive
from fieldcast.data.case import Case
from fieldcast.dependence.model import Forecast, Model
from fieldcast.dependence.simple import Independent
from fieldcast.distributions import Patchwork
from fieldcast.geo.sites import Sites
from fieldcast.margins.base import Parameter
from fieldcast.methods import Method
from fieldcast.support.arrays import Array, stream
from fieldcast.support.caching import Memo
from fieldcast.support.errors import FieldcastError
from fieldcast.support.messages import Option, count

_without: Memo[Archive] = Memo()


def folds_of(sites: Sites, folds: int, seed: int) -> Array:
    """Each site's fold, at random. The places of one ship or station stay together."""
    names, station = np.unique(sites.name, return_inverse=True)
    if folds > len(names):
        cause = f" asks for {folds} folds, but there are only {count(len(names), 'site')}."
        raise FieldcastError(Option("withhold_sites"), cause)
    return (stream(seed, "folds").permutation(len(names)) % folds)[station]


def without_reports(archive: Archive, withheld: Array) -> Archive:
    """The values themselves are gone, so no way of training can reach them."""

    def blanked() -> Archive:
        observed = archive.dataset["observation"].where(xr.Variable("site", ~withheld))
        dataset = archive.dataset.assign(observation=observed)
        return replace(archive, dataset=dataset, model_grid=None)

    return _without.get((archive.fingerprint, withheld.tobytes()), blanked)


@dataclass(frozen=True, eq=False)
class ByFold(Model):
    """Its folds have no dependence in common, so it gives margins alone."""

    models: tuple[Model, ...]
    sites: Sites
    folds: Array
    notices: tuple[str, ...] = ()

    @classmethod
    def fit(cls, method: Method, archive: Archive, time: np.datetime64, folds: Array) -> "ByFold":
        parts = (without_reports(archive, folds == fold) for fold in range(folds.max() + 1))
        models = tuple(method.fit(part.training(time)) for part in parts)
        notices = dict.fromkeys(text for model in models for text in model.notices)
        return cls(models, archive.sites, folds, tuple(notices))

    def predict(self, case: Case) -> Forecast:
        folds = self.folds[case.sites.positions_in(self.sites)]
        where = {fold: np.flatnonzero(folds == fold) for fold in np.unique(folds).tolist()}
        parts = (self.models[fold].predict(case.take(own)).margin for fold, own in where.items())
        return Forecast(case, Patchwork(tuple(parts), tuple(where.values())), Independent())

    def parameters(self) -> list[Parameter]:
        return self.models[0].parameters()
