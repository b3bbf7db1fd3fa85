import numpy as np
import pytest
from scipy.optimize import minimize

import fieldcast as fc
from fieldcast.margins.seasonal.variance_regression import fit_variances
from fieldcast.verify.closed_forms import crps_normal
from tests.seasonal import cells, last_forecast, seasonal

SITES = cells(4, 3)
DECEMBERS, KNOWN = slice(11, -1, 12), slice(None, -1)


@pytest.fixture(scope="module")
def archive():
    rng = np.random.default_rng(0)
    climate = rng.uniform(0, 25, len(SITES)) + 3 * np.sin(np.arange(480) * np.pi / 6)[:, None]
    signal, width = rng.standard_normal(climate.shape), rng.uniform(0.1, 1.5, climate.shape)
    members = rng.standard_normal((480, 9, len(SITES)))
    members = (members - members.mean(1, keepdims=True)) / members.std(1, ddof=1, keepdims=True)
    forecast = (climate + signal + rng.normal(0, 2, len(SITES)))[:, None] + width[:, None] * members
    errors = np.sqrt(0.1 + 0.5 * width**2) * rng.standard_normal(climate.shape)
    return seasonal(forecast, climate + 0.6 * signal + errors, SITES, period="month")


@pytest.mark.parametrize(
    ("name", "dates", "sites"),
    [
        ("ngr-month", DECEMBERS, slice(None)),
        ("ngr-site", KNOWN, 3),
        ("ngr-month-site", DECEMBERS, 3),
    ],
)
def test_the_mean_is_least_squares_within_the_group(archive, name, dates, sites):
    forecast, observation = archive.read(np.arange(480))
    x = forecast.mean(axis=1)
    line = np.polyfit(x[dates, sites].ravel(), observation[dates, sites].ravel(), 1)
    _, found = last_forecast(archive, fc.method(name))
    assert found.margin.mean()[3] == pytest.approx(np.polyval(line, x[-1, 3]))


def test_the_adaptive_mean_regresses_anomalies_from_earlier_years(archive):
    forecast, y = archive.read(np.arange(11, 480, 12))
    x = forecast.mean(axis=1)
    dx, dy = (np.array([v[j] - v[:j].mean(0) for j in range(1, 40)]) for v in (x, y))
    line = np.polyfit(dx[:-1].ravel(), dy[:-1].ravel(), 1)
    _, found = last_forecast(archive, fc.method("ngr-adaptive"))
    assert line[0] == pytest.approx(0.6, abs=0.1)
    assert found.margin.mean() == pytest.approx(y[:-1].mean(0) + np.polyval(line, dx[-1]))


@pytest.mark.parametrize("name", ["sma", "ngr-month", "ngr-site", "ngr-month-site"])
def test_any_variance_model_can_take_the_mean_of_ema(archive, name):
    _, reference = last_forecast(archive, fc.method("ema"))
    _, found = last_forecast(archive, fc.method(name, mean="ema"))
    assert found.margin.mean() == pytest.approx(reference.margin.mean())
    assert found.margin.std() != pytest.approx(reference.margin.std())


def test_the_variance_coefficients_are_recovered(archive):
    model, _ = last_forecast(archive, fc.method("ngr-site", mean="ema"))
    fitted = {parameter.name: parameter.value for parameter in model.parameters()}
    # Taking the signal at face value adds 0.4² to the variance of 0.1.
    assert fitted["Base variance"] == pytest.approx(0.26, abs=0.08)
    assert fitted["Spread coefficient"] == pytest.approx(0.5, abs=0.12)


@pytest.mark.parametrize("rows", [6, 30, 400])
def test_variances_score_as_well_as_a_general_optimiser(rows):
    rng = np.random.default_rng(rows)
    spread = rng.gamma(2, 0.5, (rows, 25))
    errors = np.sqrt(rng.random(25) + rng.random(25) * spread) * rng.standard_t(6, spread.shape)
    errors[0, ::2] = np.nan
    for k, found in enumerate(zip(*fit_variances(errors, 1.0, spread), strict=True)):

        def crps(p, k=k):
            return np.nanmean(crps_normal(0, np.sqrt(p[0] + p[1] * spread[:, k]), errors[:, k]))

        best = minimize(crps, [1, 0.5], bounds=[(1e-9, None), (0, None)])
        assert crps(found) < best.fun * 1.001


def test_without_spread_or_without_errors_the_variance_is_still_defined():
    errors = np.column_stack([np.random.default_rng(0).normal(0, 2, 5000), np.zeros(5000)])
    c, d = fit_variances(errors, 1.0, np.zeros(errors.shape))
    assert c == pytest.approx([4, 0], rel=0.06)
    assert (d == 0).all()
