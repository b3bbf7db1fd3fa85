import numpy as np
import pandas as pd

from fieldcast.methods.correlation import FieldSample
from tests.synthetic import correlated, scattered


def test_correlations_are_pairwise_and_undefined_without_variation_or_overlap():
    sites, rng = scattered(12), np.random.default_rng(0)
    fields = 280 + correlated(sites, 30, rng)
    fields[rng.random(fields.shape) < 0.2] = np.nan
    fields[:, 1], fields[3:, 2] = 5, np.nan
    found = FieldSample(sites, fields).correlation_with(0)
    np.testing.assert_allclose(found, pd.DataFrame(fields).corr(min_periods=4)[0])
    assert np.isnan(found[1:3]).all()
