"""A quantile forest on the further predictors, as a candidate of `auto`.

Each leaf keeps the quantiles of its errors, and a forecast is their mean over the trees.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import ndtr

from fieldcast.data.times import hour_of
from fieldcast.distributions import Distribution
from fieldcast.distributions.knots import Knots
from fieldcast.margins.auto import predictors as terms
from fieldcast.margins.auto.blending import LEVELS
from fieldcast.margins.auto.families import StudentFamily
from fieldcast.margins.auto.known import HistoryView
from fieldcast.margins.auto.recipes import FOLDS, Cases, Recipe
from fieldcast.support.arrays import Array, stream
from fieldcast.support.progress import checkpoint

#: Fewer cases than this grow no trees worth having.
FEWEST_CASES = 500
_TREES, _TREES_FOR_TRIAL, _LEAF = 60, 20, 20
_KEPT_LEVELS = ndtr(np.linspace(-2, 2, 11))
_MOST_SHUFFLED = 3000


def _features(view: HistoryView) -> terms.Terms:
    sites, days = view.sites, view.known.times.astype("datetime64[D]").astype(float)
    assert sites is not None
    angle = 2 * np.pi * days / 365.2425
    seasons = {"Annual cosine": np.cos(angle), "Annual sine": np.sin(angle)}
    return {
        **{f"predictor {k}": view.further[:, k] for k in range(view.further.shape[1])},
        "Ensemble mean": view.centre,
        "Ensemble variance": view.variance,
        "Running error": view.error("slow").own,
        "Longitude": sites.lon,
        "Latitude": sites.lat,
        "Hour": hour_of(view.known.times),
        **(seasons if view.known.layout.has_years else {}),
        **terms.group_departures(view),
    }


#: It names the forest and what that reads of a history; its family only says "no roots".
FOREST = Recipe("Forest", StudentFamily(), (_features,), ())


def _rows(view: HistoryView, cases: Cases) -> Array:
    return np.ascontiguousarray(terms.gathered(view, [_features])[1][:, *cases].T, np.float32)


@dataclass(frozen=True, eq=False)
class FittedForest:
    trees: tuple[Any, ...]
    #: For each tree, the quantiles of the errors (node, level).
    leaves: tuple[Array, ...]
    #: What stands in for a missing feature.
    medians: Array
    recipe: Recipe = FOREST

    @classmethod
    def grow(cls, x: Array, errors: Array, trees: int) -> "FittedForest":
        from sklearn.tree import ExtraTreeRegressor

        medians = np.nanmedian(np.where(np.isnan(x).all(axis=0), 0, x), axis=0).astype(np.float32)
        x, order, grown, leaves = np.where(np.isnan(x), medians, x), errors.argsort(), [], []
        for seed in range(trees):
            checkpoint()
            tree = ExtraTreeRegressor(min_samples_leaf=_LEAF, max_features=0.7, random_state=seed)
            leaf = tree.fit(x, errors).apply(x)
            ordered = errors[order[leaf[order].argsort(kind="stable")]]
            counts = np.bincount(leaf, minlength=tree.tree_.node_count)[:, None]
            ranks = np.cumsum(counts)[:, None] - counts + (_KEPT_LEVELS * counts).astype(int)
            grown.append(tree.tree_)
            leaves.append(ordered[np.minimum(ranks, len(errors) - 1)].astype(np.float32))
        return cls(tuple(grown), tuple(leaves), medians)

    def quantiles(self, x: Array, centre: Array) -> Array:
        """Of shape (level, case)."""
        x, total = np.where(np.isnan(x), self.medians, x), np.zeros((len(x), len(_KEPT_LEVELS)))
        for tree, leaves in zip(self.trees, self.leaves, strict=True):
            total += leaves[tree.apply(x)]
        return centre + total.T / len(self.trees)

    def predict(self, view: HistoryView, cases: Cases) -> Distribution:
        return self.predict_in_parts(view, cases, [slice(None)])[0]

    def predict_in_parts(
        self, view: HistoryView, cases: Cases, parts: list[slice]
    ) -> list[Distribution]:
        quantiles = self.quantiles(_rows(view, cases), view.centre[cases])
        return [Knots(_KEPT_LEVELS, quantiles[:, part]) for part in parts]


class ForestTrial:
    def __init__(self, view: HistoryView, cases: Cases, y: Array) -> None:
        self._x, self._centre, self._y = _rows(view, cases), view.centre[cases], y
        self._names = view.known.predictors
        order = np.unique(cases[0], return_inverse=True)[1]
        self._fold = order * FOLDS // (order.max() + 1)
        #: By how much the CRPS on dates left out rises when each predictor is shuffled, as a share.
        self.importance: dict[str, float] = {}

    def fitted(self) -> FittedForest:
        return FittedForest.grow(self._x, self._y - self._centre, _TREES)

    def held_out_quantiles(self, scored: Array) -> Array:
        quantiles, losses = np.empty((len(LEVELS), len(scored))), np.zeros(len(self._names) + 1)
        for left_out in np.unique(self._fold[scored]):
            kept, own = self._fold != left_out, self._fold[scored] == left_out
            errors = (self._y - self._centre)[kept]
            forest = FittedForest.grow(self._x[kept], errors, _TREES_FOR_TRIAL)
            quantiles[:, own] = self._at_levels(forest, self._x[scored[own]], scored[own])
            losses += self._shuffled_losses(forest, scored[own][:_MOST_SHUFFLED])
        rises = losses[:-1] / max(losses[-1], 1e-300) - 1
        self.importance = dict(zip(self._names, rises.tolist(), strict=True))
        return quantiles

    def _at_levels(self, forest: FittedForest, x: Array, cases: Array) -> Array:
        own = Knots(_KEPT_LEVELS, forest.quantiles(x, self._centre[cases]))
        return own.quantile(LEVELS[:, None])

    def _shuffled_losses(self, forest: FittedForest, cases: Array) -> list[float]:
        """With each predictor shuffled in turn, and last with none."""
        order, losses = stream(0, "importance").permutation(len(cases)), []
        for column in [*range(len(self._names)), None]:
            x = self._x[cases]
            if column is not None:
                x[:, column] = x[order, column]
            excess = self._at_levels(forest, x, cases) - self._y[cases]
            losses.append(float(np.sum(((excess > 0) - LEVELS[:, None]) * excess)))
        return losses
