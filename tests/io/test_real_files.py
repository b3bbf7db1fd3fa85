"""Files as their producers publish them, against the counts and raw scores known for them."""

import numpy as np
import pytest

from fieldcast import FieldcastError, load
from fieldcast.data.known import trainable_dates
from fieldcast.geo.interpolation import Bilinear
from fieldcast.io.fields import read_field
from fieldcast.verify.ensemble import crps_ensemble
from tests.files import said, values


def raw_crps(archive, dates=slice(None)):
    forecast, observation = (array[dates] for array in values(archive))
    scores = crps_ensemble(
        np.moveaxis(forecast, 1, 0).reshape(forecast.shape[1], -1), observation.ravel()
    )
    return np.isfinite(scores).sum(), round(float(np.nanmean(scores)), 4)


@pytest.fixture(scope="module")
def uwme(real_data):
    return load("uwme-2004")


def test_the_washington_ensemble_loses_no_row(uwme):
    assert uwme.pair_counts.sum() == 36_826
    assert len(np.unique(uwme.sites.name)) == 969
    assert np.nanmin(uwme.sites.elevation) > -100
    assert len(trainable_dates(uwme)) == 26
    assert raw_crps(uwme, trainable_dates(uwme)) == (18_387, 2.2939)


def test_each_member_of_its_grid_is_closest_to_the_same_member_at_the_stations(uwme):
    case, model = uwme.at("2004-01-27"), uwme.model_grid
    weights = Bilinear.to_points(model.grid, case.sites.lon, case.sites.lat)
    interpolated = weights(model.sites.paint(model.at("2004-01-27").forecast))
    apart = np.nanmedian(np.abs(interpolated[:, None] - case.forecast), axis=-1)
    assert apart.argmin(axis=1).tolist() == list(range(8))


def test_the_published_tables_open_as_they_are(real_data, uwme):
    archive = load(real_data / "uwme-2004/srft.rda", lead="48h")
    assert raw_crps(archive, trainable_dates(archive)) == (18_387, 2.2939)
    assert archive.sites.fingerprint == uwme.sites.fingerprint
    assert "319.8" in said(archive)
    for single in (load(real_data / "gop-2000/phase1temp.txt"), load("gop-2000")):
        assert (len(single.times), single.pair_counts.sum()) == (102, 56_489)


def test_wind_tables(real_data):
    nordic = load(real_data / "wind/nordic_2019.csv", lead="3h..6h")
    assert raw_crps(nordic, slice(4, None)) == (2981, 0.9999)
    assert (nordic.quantity.lower, nordic.groups.max()) == (0, 0)
    airports = load(real_data / "wind/airports_2021.csv", lead="1h..12h")
    assert raw_crps(airports, airports.times >= np.datetime64("2021-06-11")) == (874, 1.3169)


def test_seasonal_forecasts(real_data):
    archive = load(real_data / "seas5/forecast.nc", obs=real_data / "seas5/era5.nc", lead="0month")
    assert raw_crps(archive) == (6996, 1.0574)
    assert archive.grid.lon[0].tolist() == list(range(-12, 41))
    hindcast, reference = sorted((real_data / "cesm-sst").glob("*.nc"))
    yearly = load(hindcast, obs=reference, lead="1year")
    assert (yearly.label(yearly.times[0]), len(yearly.sites)) == ("1955", 952)
    assert "anomaly=" in said(yearly)


@pytest.mark.parametrize(
    ("name", "options", "shape", "first"),
    [
        (
            "formats/era5-levels-members.grib",
            {"variable": "t", "level": 850},
            (4, 10, 7320),
            "2017-01-01T00:00",
        ),
        ("formats/forecast_monthly_ukmo.grib", {"lead": "1month"}, (2, 28, 66), "2016-02"),
        ("formats/small_FC_167_mon_19601101.nc", {"lead": "1month"}, (1, 21, 10512), "1960-12"),
        ("formats/raw.nc", {"lead": "12h"}, (89, 1, 147), "2016-10-01T12:00"),
        ("formats/raw.txt", {"lead": "12h"}, (61, 1, 1), "2012-01-01T12:00"),
        ("uwme-2004/ensBMAtest.rda", {"variable": "T2"}, (33, 8, 2), "2007-12-01"),
        ("meteonet/arpege*.grib", {"lead": "1h..24h"}, (24, 1, 4240), "2018-05-01T01:00"),
    ],
)
def test_other_producers_files(real_data, name, options, shape, first):
    archive = load(str(real_data / name), **options)
    forecast = values(archive)[0]
    assert (forecast.shape, archive.label(archive.times[0])) == (shape, first)
    assert -30 < np.nanmin(forecast) < np.nanmax(forecast) < 330
    assert np.isnan(forecast).mean() < 0.1


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("formats/era5-levels-members.grib", "variable=: z, t"),
        ("uwme-2004/ensBMAtest.rda", "variable=: T2, PCP24, MAXWSP10"),
        ("uwme-2004/srftGrid.rda", "valid_time="),
        ("gop-2000/gridlat.txt", "columns="),
        ("icp/geom000.rda", "fieldcast warp"),
        ("formats/us_states.geojson", "imported as an area"),
    ],
)
def test_the_rest_say_what_to_specify(real_data, name, message):
    with pytest.raises(FieldcastError, match=message):
        load(real_data / name)


def test_fields_for_warping(real_data):
    truth, moved = (read_field(real_data / f"icp/geom00{i}.rda") for i in (0, 1))
    np.testing.assert_array_equal(truth.roll(x=50), moved)
    radar = read_field(sorted((real_data / "radar-melbourne").iterdir())[:2])
    assert radar.shape == (2, 512, 512)
    centre = radar.sel(x=0, y=0)
    assert (centre.lon.item(), centre.lat.item()) == pytest.approx((144.752, -37.852))
