"""The two dependences that need no training: none at all, and the members' own."""

from dataclasses import dataclass

import numpy as np

from fieldcast.data.case import Case
from fieldcast.dependence.base import Dressing, Untrained
from fieldcast.distributions import Distribution, Empirical
from fieldcast.support.arrays import Array
from fieldcast.support.errors import FieldcastError


@dataclass(frozen=True)
class Independent(Untrained):
    def draw(self, margin: Distribution, case: Case, size: int, rng: np.random.Generator) -> Array:
        return margin.draw((size, len(case.sites)), rng)

    def dress(
        self, margin: Distribution, case: Case, size: int, rng: np.random.Generator
    ) -> Dressing:
        return Dressing.of_mean(margin, self.draw(margin, case, size, rng), correlated=False)


@dataclass(frozen=True)
class Members(Untrained):
    """Each field follows one member of the ensemble, in turn."""

    fits_by_surface = True

    def natural_size(self, margin: Distribution) -> int | None:
        if not isinstance(margin, Empirical):
            return None
        return int(np.isfinite(margin.members).any(axis=1).sum())

    def draw(self, margin: Distribution, case: Case, size: int, rng: np.random.Generator) -> Array:
        fields = self.dress(margin, case, size, rng).fields
        return np.clip(fields, case.quantity.lower, case.quantity.upper)

    def dress(
        self, margin: Distribution, case: Case, size: int, rng: np.random.Generator
    ) -> Dressing:
        if case.statement is not None and not isinstance(margin, Empirical):
            return Independent().dress(margin, case, size, rng)  # it has no members to follow
        present = np.flatnonzero(np.isfinite(case.forecast).any(axis=1))
        if size < len(present):
            present = rng.permutation(present)
        weights, followed = margin.component_weights, np.resize(present, size)
        if isinstance(margin, Empirical):
            base = margin.members[followed]
            if (gaps := np.isnan(base)).any():
                base = np.where(gaps, margin.quantile(rng.random(base.shape)), base)
            fields = base
        elif weights is not None and len(weights) == len(case.members):
            if np.ptp(weights):
                followed = rng.choice(len(weights), size, p=weights)
            own = margin.given(followed, rng)
            noise = rng.standard_normal((size, len(case.sites)))
            base, fields = own.from_normal(0 * noise), own.from_normal(noise)
        else:
            raise FieldcastError(
                "The dependence 'members' needs a margin that keeps the members apart, such as "
                "'raw', 'bias-corrected' or 'bma'. For any other margin, 'ecc' does the same job."
            )
        return Dressing(base, 0 * base, fields - base, tuple(case.members[k] for k in followed))
