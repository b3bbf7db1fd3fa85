import numpy as np
import pytest

import fieldcast as fc
from fieldcast.support.errors import FieldcastError


@pytest.fixture(scope="module")
def archive(real_data):
    return fc.load("cesm-sst")


def mean_squared_error(archive, name):
    errors = []
    for year in range(1986, 2016):
        case = archive.at(year)
        mean = fc.method(name).fit(archive.training(year)).predict(case).margin.mean()
        errors.append(mean - archive.observed(case))
    return np.mean(np.square(errors))


def test_the_layout(archive):
    assert archive.dataset["forecast"].shape == (64, 1, 952)
    assert archive.grid.shape == (37, 26)
    assert [archive.label(time) for time in archive.times[[0, -1]]] == ["1955", "2018"]
    assert (archive.lead, len(archive.leads)) == ("1year", 10)


@pytest.mark.parametrize(
    ("name", "expected"),
    [("ema[decay=0.11]", 0.2825), ("sma[length=12]", 0.2928), ("climatology", 0.4388)],
)
def test_fixed_parameters_reproduce_the_reference_errors(archive, name, expected):
    assert mean_squared_error(archive, name) == pytest.approx(expected, abs=5e-5)


def test_the_self_tuned_average_is_nearly_as_good(archive):
    assert mean_squared_error(archive, "ema") <= 0.30


def test_the_raw_forecast_is_refused_with_the_reason(archive):
    assert "cannot be scored as it stands" in archive.warnings[0]
    with pytest.raises(FieldcastError, match="anomalies"):
        fc.backtest(archive, "raw")


def test_a_longer_lead_trains_on_nothing_after_its_start_year(real_data):
    archive = fc.load("cesm-sst", lead="3")
    assert archive.label(archive.training(2000).times[-1]) == "1997"
    with pytest.raises(FieldcastError, match="10year"):
        fc.load("cesm-sst", lead="11")
