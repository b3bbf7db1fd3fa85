"""No method goes beyond a bound, and none forecasts what it was not fitted to."""

from dataclasses import replace

import numpy as np
import pytest

import fieldcast as fc
from fieldcast.data.levels import Level
from fieldcast.data.quantity import Quantity
from fieldcast.distributions.curve import SCORES, QuantileCurve
from fieldcast.geo.sites import make_sites
from fieldcast.methods import DEPENDENCES

SITES, DAYS = 10, 45
CLOUD, VISIBILITY = Quantity("cloud cover", "%", 0, 100), Quantity("visibility", "m", 0, 100)


def archive_of(quantity):
    """Members overshoot both bounds, as interpolated ones do."""
    rng = np.random.default_rng(0)
    level = rng.normal(70, 40, (DAYS, 1, 1)) + rng.normal(0, 20, (DAYS, 1, SITES))
    level[-1, 0, :2] = -150, 250
    times = np.datetime64("2004-01-01") + np.arange(DAYS)
    return fc.Archive.from_arrays(
        np.clip(level + rng.normal(0, 8, (DAYS, 6, SITES)), -2, 104),
        np.clip(level[:, 0] + rng.normal(0, 20, (DAYS, SITES)), 0, 100),
        times=times,
        issued=times - np.timedelta64(1, "D"),
        sites=make_sites(5 + 3 * rng.random(SITES), 48 + 6 * rng.random(SITES)),
        quantity=quantity,
    )


ARCHIVE = archive_of(CLOUD)
LAST = ARCHIVE.times[-1]
PAIRS = [*fc.method_ids(), *(f"bma:{name}" for name in DEPENDENCES)]


@pytest.mark.parametrize("name", [name for name in PAIRS if not fc.method(name).obstacle(ARCHIVE)])
def test_cloud_stays_between_nothing_and_all(name):
    forecast = fc.method(name).fit(ARCHIVE.training(LAST)).predict(ARCHIVE.at(LAST))
    for values in (forecast.sample(40, seed=1), forecast.quantile([0.001, 0.999]), forecast.mean()):
        assert -1e-9 <= values.min() <= values.max() <= 100 + 1e-9
    assert (forecast.cdf(100) == 1).all() and (forecast.cdf(-0.001) == 0).all()


def test_a_curve_wholly_beyond_its_bound_is_certain_of_it():
    curve = QuantileCurve(200 + SCORES[:, None], 0, 100)
    assert (curve.below(100).item(), curve.cdf(100).item()) == (0, 1)


@pytest.mark.parametrize(("quantity", "fold"), [(CLOUD, np.maximum), (VISIBILITY, np.minimum)])
def test_the_tail_that_is_scored_is_the_one_that_harms(quantity, fold):
    archive = archive_of(quantity)
    results = fc.backtest(archive, ["raw"], threshold=30, scheduler="serial", cache=False)
    members, seen = archive.read(archive.times.searchsorted(results.times))
    expected = fc.crps_ensemble(fold(members.clip(0, 100), 30), fold(seen, 30), member_dim=1)
    assert results.scores["tw_crps"].item() == pytest.approx(expected.mean(), rel=0.01)


@pytest.mark.parametrize("name", ["auto", "bma", "dgop"])
@pytest.mark.parametrize(
    "other", [Quantity("cloud cover", "okta", 0, 8), Quantity("relative humidity", "%", 0, 100)]
)
def test_a_model_refuses_other_units_and_variables(name, other):
    model = fc.method(name).fit(ARCHIVE.training(LAST))
    with pytest.raises(fc.FieldcastError, match=f"fitted to cloud cover in %.*{other.name}"):
        model.predict(replace(ARCHIVE.at(LAST), quantity=other))


def test_a_model_refuses_totals_of_another_length():
    archive = replace(ARCHIVE, interval=fc.Interval("sum", 6 * 3600))
    model = fc.method("emos-mean").fit(archive.training(LAST))
    with pytest.raises(fc.FieldcastError, match=r"sums over 6h.*sums over 24h"):
        model.predict(replace(archive, interval=fc.Interval("sum", 24 * 3600)).at(LAST))


def test_a_model_refuses_another_level_and_kelvin_under_the_label_of_celsius():
    aloft = Quantity("temperature", "degC", level=Level("850", "hPa"))
    archive = archive_of(aloft)
    model, case = fc.method("emos-mean").fit(archive.training(LAST)), archive.at(LAST)
    with pytest.raises(fc.FieldcastError, match="700 hPa"):
        model.predict(replace(case, quantity=replace(aloft, level=Level("700", "hPa"))))
    with pytest.raises(fc.FieldcastError, match="kelvin"):
        model.predict(replace(case, forecast=case.forecast + 273.15))
    renamed = replace(case, quantity=Quantity("Lufttemperatur", "°C"))
    np.testing.assert_array_equal(model.predict(renamed).mean(), model.predict(case).mean())
