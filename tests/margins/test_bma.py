import numpy as np
import pytest
from numpy.testing import assert_allclose

import fieldcast as fc
from fieldcast.margins.papers.bma import BMA, fit_mixture
from tests import synthetic

KELVIN = 273.15


@pytest.mark.parametrize("date", ["2004021600", "2004020500"])
def test_the_fit_meets_the_reference(real_data, reference, date):
    expected, archive = reference("bma_srft")["fits"][date], fc.load("uwme-2004")
    training = archive.training(date)
    forecast, observation = training.rows()
    assert len(observation) == expected["n_train"]
    fit = BMA().fit(training)
    assert_allclose(fit.bias.slopes, expected["b"], rtol=1e-9)
    assert_allclose(fit.bias.intercepts + KELVIN * (1 - fit.bias.slopes), expected["a"], rtol=1e-8)
    assert_allclose(fit.weights, expected["weights"], atol=0.02)
    z = (observation - fit.bias(forecast.T)) / fit.sd
    likelihood = np.log(fit.weights @ np.exp(-z * z / 2) / fit.sd / np.sqrt(2 * np.pi)).sum()
    assert likelihood >= expected["loglik"]
    assert BMA(refine=True).fit(training).sd == pytest.approx(expected["min_crps"]["sd"], abs=2e-3)


def test_covariances_are_near_those_of_the_papers_second_table(real_data, reference):
    paper = reference("paper_tables_srft")["land"]["paper"]
    model = fc.method("spatial-bma").fit(fc.load("uwme-2004").training("2004-02-16"))

    def typical(name):
        return np.median([p.value for p in model.parameters() if p.name == name])

    assert typical("Nugget") == pytest.approx(np.median(paper["nugget"]), rel=0.2)
    assert typical("Sill") - typical("Nugget") == pytest.approx(
        np.median(paper["variance"]), rel=0.2
    )
    assert typical("Range") == pytest.approx(np.median(paper["range"]), rel=0.2)
    assert typical("Deflation") == pytest.approx(0.9, abs=0.06)
    assert "fitted together" in model.notices[0]


@pytest.mark.parametrize("missing", [0, 0.25])
def test_known_weights_and_variance_are_recovered(missing):
    rng, weights = np.random.default_rng(0), np.array([0.6, 0.3, 0.1, 0.0])
    centres = rng.normal(0, 3, (4, 20_000))
    centres[1:][rng.random((3, 20_000)) < missing] = np.nan
    chances = np.cumsum(weights[:, None] * np.isfinite(centres), axis=0)
    best = (chances < rng.random(20_000) * chances[-1]).sum(axis=0)
    observed = centres[best, np.arange(20_000)] + 1.5 * rng.standard_normal(20_000)
    fit = fit_mixture(observed - centres, np.arange(4))
    assert_allclose(fit.weights, weights, atol=0.015)
    assert fit.sd == pytest.approx(1.5, rel=0.02)


def test_exchangeable_members_share_weight_and_bias():
    fit = BMA().fit(synthetic.archive(groups=["a", "a", "b", "a"]).training("2020-02-01"))
    for values in (fit.weights, fit.bias.intercepts, fit.bias.slopes):
        assert values[0] == values[1] == values[3] != values[2]
    assert fit.weights.sum() == pytest.approx(1)


def test_an_additive_correction_removes_the_mean_error():
    training = synthetic.archive().training("2020-02-01")
    fit, (forecast, observation) = BMA(bias="additive").fit(training), training.rows()
    assert_allclose(fit.bias.slopes, 1)
    assert_allclose(fit.bias.intercepts, (observation - forecast.T).mean(axis=1))


def test_land_and_ocean_get_their_own_fits():
    ocean = np.arange(80) >= 40
    sites = synthetic.scattered(80, ocean=ocean)
    forecast, observation = synthetic.arrays(sites)
    archive = synthetic.daily(forecast, observation + 8 * ocean, sites)
    model = fc.method("spatial-bma").fit(archive.training("2020-02-01"))
    assert {p.surface for p in model.parameters()} == {"land", "ocean"}
    change = model.predict(archive.at("2020-02-01")).mean().values - forecast[-1].mean(axis=0)
    assert change[ocean].mean() - change[~ocean].mean() == pytest.approx(8, abs=0.5)
