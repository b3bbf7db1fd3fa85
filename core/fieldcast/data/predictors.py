"""Choosing an archive's predictors, and noticing one that gives the observation away."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fieldcast.data.archive import Archive
from fieldcast.data.systems import of_systems
from fieldcast.support.arrays import finite_mean
from fieldcast.support.errors import unknown

_SAMPLED_VALUES = 2_000_000
_FEWEST_CASES = 20
#: No forecast of another variable leaves so small a part of the error.
_TELLING = 0.2


def on_offer(archive: Archive) -> list[str]:
    stated = {name for one in archive.statements for name in one.coordinates}
    return [name for name in archive.items if name not in stated]


def using_predictors(archive: Archive, names: Sequence[str]) -> Archive:
    offered = {name.casefold(): name for name in on_offer(archive)}
    for name in names:
        if name.casefold() not in offered:
            raise unknown("predictor", name, offered.values())
    own = replace(archive, predictors=tuple(offered[name.casefold()] for name in names))
    notes = [
        f"The predictor '{name}' all but gives the observation away. If it was not known when the "
        "forecast was issued, every score that uses it is too good."
        for name in _giving_away(own)
    ]
    return replace(own, warnings=(*own.warnings, *notes))


def _giving_away(archive: Archive) -> list[str]:
    """Those with which a regression on the forecast of some system leaves almost no error."""
    most = max(_SAMPLED_VALUES // (len(archive.members) * len(archive.sites)), 1)
    dates = np.unique(np.linspace(0, len(archive.times) - 1, most).astype(int))
    beside, found = archive.beside(dates), []
    for own in [of_systems(archive, [name]) for name in archive.systems] or [archive]:
        forecast, observed = own.read(dates)
        for name in archive.predictors:
            table = np.stack([observed, finite_mean(forecast, axis=1), beside[name]]).reshape(3, -1)
            table = table[:, np.isfinite(table).all(axis=0)].T
            if len(table) >= _FEWEST_CASES:
                y, x = table[:, 0] - table[:, 0].mean(), table[:, 1:] - table[:, 1:].mean(axis=0)
                alone, both = (
                    np.std(y - x[:, :k] @ np.linalg.lstsq(x[:, :k], y)[0]) for k in (1, 2)
                )
                found += [name] * bool(both < _TELLING * alone)
    return list(dict.fromkeys(found))
