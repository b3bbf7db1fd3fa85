"""Which method is better, by how much, and is it real?"""

import numpy as np
import pandas as pd

from fieldcast.backtesting.scores import SCORES
from fieldcast.support.arrays import Array, ratio, stream
from fieldcast.verify.significance import block_bootstrap, permutation_test

SIGNIFICANCE = 0.05
_INTERVAL = (2.5, 97.5)


def scorecard(
    losses: dict[str, Array], times: Array, methods: list[str], reference: str, seed: int
) -> pd.DataFrame:
    """A row for each (score, method), from each score's terms (2, method, date).

    Columns: `value` and `skill` (1 − value / the reference's), each with a 95% block-bootstrap
    interval (`_low`, `_high`); `p_value` of the paired permutation test against the best method,
    and `p_reference` against the reference; `best`, for those not significantly worse than it.
    """
    # The hours of one day are far from independent, so they are resampled together.
    days = times.astype("datetime64[D]")
    starts = np.flatnonzero(np.concatenate([[True], days[1:] != days[:-1]]))
    resamples = block_bootstrap(len(starts), seed=stream(seed, "bootstrap")).T.astype(float)
    baseline, rows = methods.index(reference), []
    for name, terms in losses.items():
        daily, score = np.add.reduceat(terms, starts, axis=2), SCORES[name]
        values, replicates = score.value(*daily.sum(axis=2)), score.value(*(daily @ resamples))
        if np.isnan(values).all():
            continue
        skills = 1 - ratio(replicates, replicates[baseline])
        if len(starts) < 3:
            replicates = skills = np.full(replicates.shape, np.nan)
        ranges = (
            np.percentile(replicates, _INTERVAL, axis=1),
            np.percentile(skills, _INTERVAL, axis=1),
        )
        for k, own in enumerate(methods):
            p_best, p_reference = (
                permutation_test(daily[0, k] - daily[0, other], seed=stream(seed, "permutation"))
                if np.isfinite(values[[k, other]]).all()
                else np.nan
                for other in (int(np.nanargmin(values)), baseline)
            )
            rows.append(
                {
                    "score": name,
                    "method": own,
                    "value": values[k],
                    "value_low": ranges[0][0, k],
                    "value_high": ranges[0][1, k],
                    "skill": float(1 - ratio(values[k], values[baseline])),
                    "skill_low": ranges[1][0, k],
                    "skill_high": ranges[1][1, k],
                    "p_value": p_best,
                    "p_reference": p_reference,
                    "best": bool(p_best > SIGNIFICANCE),
                }
            )
    return pd.DataFrame(rows).set_index(["score", "method"])
