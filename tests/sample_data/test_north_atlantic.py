import numpy as np
import pytest

import fieldcast as fc
from fieldcast.geo.distance import great_circle
from fieldcast.support.errors import FieldcastError


@pytest.fixture(scope="module")
def archive():
    return fc.load("north-atlantic")


def errors_of(archive):
    data = archive.dataset
    return (data["forecast"].mean("member") - data["observation"]).values


def cell(archive, lon, lat):
    distances = great_circle(lon, lat, archive.sites.lon, archive.sites.lat)
    return distances.argmin() if distances.min() < 100 else None


def test_it_is_a_labelled_monthly_ensemble_on_the_atlantic(archive):
    assert (archive.simulated, archive.period, len(archive.members)) == (True, "month", 9)
    assert [archive.label(time) for time in archive.times[[0, -1]]] == ["1985-01", "2016-12"]
    assert np.isfinite(errors_of(archive)).all()
    paris, pacific, lake_superior = (3, 49), (-95, 9), (-87, 47)
    assert [cell(archive, *place) for place in (paris, pacific, lake_superior)] == [None] * 3


def test_ice_and_tropical_warmth_come_and_go(archive):
    observed = archive.dataset["observation"].values
    march, september = observed[2::12], observed[8::12]
    assert observed.min() == pytest.approx(-1.79)
    frozen = (march <= -1.789).mean(axis=0)
    assert ((frozen > 0.1) & (frozen < 0.9)).sum() > 20
    tropics = cell(archive, -45, 15)
    assert march[:, tropics].max() < 26.5 < september[:, tropics].mean()


def test_the_bias_drifts(archive):
    yearly = errors_of(archive).reshape(32, 12, -1).mean(axis=1)
    halves, alternate = yearly[:16] - yearly[16:], yearly[::2] - yearly[1::2]
    assert halves.mean(axis=0).std() > 3 * alternate.mean(axis=0).std()


def test_errors_are_anisotropic_non_stationary_and_in_places_opposed(archive):
    errors = errors_of(archive)
    changes = errors[12:] - errors[:-12]

    def correlation(one, other):
        return np.corrcoef(changes[:, [cell(archive, *one), cell(archive, *other)]].T)[0, 1]

    along_tropics = correlation((-45, 11), (-37, 11))
    assert along_tropics > correlation((-45, 11), (-45, 19)) + 0.3
    assert along_tropics > correlation((-45, 29), (-35, 29)) + 0.2
    assert correlation((-57, 43), (-57, 37)) < -0.3


def test_a_longer_lead_forecasts_the_same_sea_less_well(archive):
    later = fc.load("north-atlantic", lead="3month")
    np.testing.assert_array_equal(later.dataset["observation"], archive.dataset["observation"])
    assert errors_of(later).var() > 1.2 * errors_of(archive).var()
    with pytest.raises(FieldcastError, match="1month, 2month, 3month"):
        fc.load("north-atlantic", lead="48h")
