"""What is wrong with a forecast: its margins, or how its sites hang together?

The histograms of fields react to both. So the margins are judged at single sites, and the
dependence by how alike the ranks of neighbours are, which a bias or a wrong spread hardly moves.
"""

from dataclasses import dataclass

import numpy as np

from fieldcast.support.arrays import Array, ratio
from fieldcast.verify.histogram import UNDECIDED, Histogram
from fieldcast.verify.ranks import centred_ranks
from fieldcast.verify.significance import mean_test

TOO_LITTLE, TOO_MUCH = "too little correlation", "too much correlation"
#: By which factor neighbours must differ more, or less, than forecast: with sound margins, and
#: with faulty ones.
_NOTICEABLE, _DESPITE_MARGINS = 1.15, 1.4
_RISK = 0.03


def neighbour_sums(pooled: Array) -> Array:
    """What `diagnose` needs of a date, from values (field, patch, site), the observed ones first.

    Each value is replaced by its rank at its site. The rows are the observation's and the mean
    member's, and the columns the squares within patches, the squares, the sum and the count.
    """
    fields, _, sites = pooled.shape
    if sites < 2 or fields < 3:
        return np.zeros((2, 4))
    ranks = centred_ranks(pooled) / fields
    within = ranks.var(axis=2, ddof=1).sum(axis=1) * sites
    counts = np.full(fields, ranks[0].size)
    sums = np.column_stack([within, (ranks**2).sum(axis=(1, 2)), ranks.sum(axis=(1, 2)), counts])
    return np.array([sums[0], sums[1:].mean(axis=0)])


@dataclass(frozen=True)
class Diagnosis:
    #: The faults that are beyond chance; `None` where none is found.
    margin: str | None
    dependence: str | None
    #: The rank correlation of neighbours' errors, and what the fields make it.
    observed: float
    forecast: float
    #: Whether there were days enough for a test.
    can_tell: bool

    def __str__(self) -> str:
        faults = [f"{self.margin} at single sites"] if self.margin else []
        faults += [f"{self.dependence} between neighbours"] if self.dependence else []
        # A single run has no spread to judge, and no fields.
        judged = "bias" if np.isnan(self.forecast) else "fault of bias, spread or correlation"
        nothing = f"no {judged} is found" if self.can_tell else UNDECIDED
        return ", and ".join(faults) or nothing


def diagnose(at_sites: Histogram, sums: Array) -> Diagnosis:
    """From the PIT or rank histogram, and each day's `neighbour_sums` (row, column, day)."""
    margin, sums = at_sites.fault, sums[..., sums[0, 3] > 0]
    within, squares, total, count = np.moveaxis(sums, 1, 0)
    mean = ratio(total.sum(axis=1), count.sum(axis=1))[:, None]
    overall = squares - 2 * mean * total + count * mean**2
    apart = ratio(within.sum(axis=1), overall.sum(axis=1))
    observed, forecast = map(float, 1 - apart)
    if not (apart > 0).all():
        return Diagnosis(margin, None, observed, forecast, at_sites.can_tell)
    # Each day's share in the logarithm of the ratio, to first order.
    shares = within / within.mean(1, keepdims=True) - overall / overall.mean(1, keepdims=True)
    roughness = np.log(apart[0] / apart[1])
    test = mean_test(
        roughness + shares[0] - shares[1], dependence_length=at_sites.dependence_length
    )
    dependence = None
    if test.p_value <= _RISK:
        if roughness < -np.log(_DESPITE_MARGINS if margin else _NOTICEABLE):
            dependence = TOO_LITTLE
        # Ranks that crowd at one end, or in the middle, look less alike than the errors are.
        elif roughness > np.log(_NOTICEABLE) and not margin:
            dependence = TOO_MUCH
    return Diagnosis(margin, dependence, observed, forecast, at_sites.can_tell)
