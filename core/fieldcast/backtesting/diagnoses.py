"""Why a forecast scores as it does: the parts of a score, and skill by the size of the area."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from fieldcast.support.arrays import Array, digest, ratio, stream
from fieldcast.support.caching import Memo
from fieldcast.verify.decomposition import Decomposition, crps_decomposition
from fieldcast.verify.fss import doubling_windows

MOST_SPLIT_CASES = 1000  # the work grows with the square

_splits: Memo[Decomposition] = Memo(transient=True)  # methods with one margin have one split


def split_crps(samples: Sequence[Array], seed: int) -> Decomposition:
    """On all cases if they are few, and otherwise on a random choice that every method shares."""
    rows = np.vstack(samples)
    rows = rows[stream(seed, "split").permutation(len(rows))[:MOST_SPLIT_CASES]]
    observation, crps, quantiles = rows[:, 0], float(rows[:, 1].mean()), rows[:, 2:]
    return _splits.get(digest(rows), lambda: crps_decomposition(quantiles, observation, crps))


def fractions_table(sums: dict[str, Array]) -> pd.DataFrame:
    """The table of `Results.fractions_skill`, from each method's sums (5, window)."""
    columns = {name: ratio(own[0], own[1] + own[2]) for name, own in sums.items()}
    *_, squares, total, cells = next(iter(sums.values()))
    windows = doubling_windows((2 ** len(cells),))
    usual = total[0] / cells[0]
    columns["no skill"] = ratio(2 * usual * total, cells * usual**2 + squares)
    return pd.DataFrame(columns, pd.Index(windows, name="window"))
