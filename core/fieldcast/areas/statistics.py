"""One number for a whole region or route."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fieldcast.support.arrays import Array
from fieldcast.support.errors import FieldcastError, unknown
from fieldcast.support.messages import Option


@dataclass(frozen=True)
class Summary:
    title: str
    #: From (fields, site weights, threshold) to one value for each field.
    reduce: Callable[[Array, Array, float], Array]
    #: Whether the result is a share of the area rather than a value of the variable.
    is_share: bool = False
    is_weighted: bool = True


STATISTICS = {
    "min": Summary("Minimum", lambda x, _w, _t: x.min(axis=-1), is_weighted=False),
    "max": Summary("Maximum", lambda x, _w, _t: x.max(axis=-1), is_weighted=False),
    "mean": Summary("Mean", lambda x, w, _t: x @ w / w.sum()),
    "share-above": Summary("Share above", lambda x, w, t: ((x > t) * w).sum(-1) / w.sum(), True),
    "share-below": Summary(
        "Share at or below", lambda x, w, t: ((x <= t) * w).sum(-1) / w.sum(), True
    ),
}


def statistic_named(name: str, threshold: float | None) -> Summary:
    if name not in STATISTICS:
        raise unknown("statistic", name, STATISTICS)
    if STATISTICS[name].is_share and threshold is None:
        raise FieldcastError(
            f"The statistic '{name}' needs a threshold. Give one with ", Option("threshold"), "."
        )
    return STATISTICS[name]


def composite(
    fields: Array, statistic: str, *, weights: Array | None = None, threshold: float | None = None
) -> Array:
    """A statistic over the last axis of complete fields (..., site). Weights are cell areas."""
    site_weights = np.ones(fields.shape[-1]) if weights is None else weights
    limit = np.nan if threshold is None else threshold
    return statistic_named(statistic, threshold).reduce(fields, site_weights, limit)
