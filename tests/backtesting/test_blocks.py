"""Raw forecasts are scored many dates at a time, and come to what single dates give."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import fieldcast as fc
from fieldcast.backtesting import record
from fieldcast.backtesting.scores import OF_MARGINS
from fieldcast.data import archive as archives


@pytest.fixture(scope="module")
def gappy():
    whole, rng = fc.load("germany-rain"), np.random.default_rng(0)
    values = {name: whole.dataset[name].copy() for name in ("forecast", "observation")}
    for own in values.values():
        own.values[rng.random(own.shape) < 0.1] = np.nan
    values["observation"][5] = np.nan
    values["forecast"][7, np.equal(whole.member_systems, "Sharp")] = np.nan
    return replace(whole, dataset=whole.dataset.assign(values), model_grid=None)


@pytest.mark.parametrize("methods", ["raw", "raw@Sharp,raw@Smooth"])
def test_blocks_equal_single_dates(gappy, methods, monkeypatch):
    monkeypatch.setattr(archives, "_VALUES_PER_BLOCK", 20_000)
    scores = sorted(OF_MARGINS - {"quantile_score"})
    options = {"threshold": 1.0, "sites": np.arange(3, 40), "cache": False, "scheduler": "serial"}
    singly = fc.backtest(gappy, methods, scores=[*scores, "energy_score"], **options)
    monkeypatch.setattr(record, "verify_date", None)
    at_once = fc.backtest(gappy, methods, scores=scores, **options)
    assert at_once.extent() == singly.extent() and gappy.times[5] not in at_once.times
    for name in scores:
        np.testing.assert_allclose(at_once.terms(name), singly.terms(name), rtol=1e-12, atol=1e-12)
    last = at_once.methods[-1]
    pd.testing.assert_frame_equal(at_once.by_site(last), singly.by_site(last))
