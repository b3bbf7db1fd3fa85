import numpy as np
import pytest
import shapely
from pyproj import Geod

from fieldcast.composites.forecast import composite_forecast
from fieldcast.composites.lookup import presets
from fieldcast.geo.interpolation import Bilinear
from fieldcast.support.errors import FieldcastError
from fieldcast_assets.geography import is_land
from fieldcast_data import germany, pacific_northwest
from fieldcast_data.presets import all_presets
from fieldcast_data.simulation import smooth_fields
from fieldcast_data.terrain import elevation

PRESETS = {area.name: area for area in all_presets()}


@pytest.fixture(scope="module")
def northwest():
    return pacific_northwest.build()


@pytest.fixture(scope="module")
def german():
    return germany.build()


def everything(archive):
    return archive.read(np.arange(len(archive.times)))


def test_terrain():
    alps, sea, espinhaco, outside = elevation([10.9, 232, -43.6, 0], [46.9, 45, -18.3, 0])
    assert alps > 2000 and sea < -2000 and 700 < espinhaco < 1500
    assert np.isnan(outside)


def test_smooth_fields_have_the_stated_correlation():
    fields = smooth_fields(np.random.default_rng(0), (3000,), (8, 20), 6)
    products = (fields[:, 0, :1] * fields[:, 0]).mean(axis=0)
    np.testing.assert_allclose(products, np.exp(-((np.arange(20) / 6) ** 2)), atol=0.07)


def test_the_northwest_is_laid_out_like_the_paper(northwest):
    assert northwest.simulated and northwest.model_grid.simulated
    assert (len(northwest.sites), len(set(northwest.groups))) == (800, 8)
    assert 150 <= northwest.sites.ocean.sum() <= 170
    assert len(northwest.times) >= 120
    assert (northwest.model_grid.times == northwest.times).all()
    assert northwest.model_grid.grid.spacing == pytest.approx(12, rel=0.01)
    assert 0.02 < np.isnan(everything(northwest)[1]).mean() < 0.05
    assert pacific_northwest.build("48h").fingerprint == northwest.fingerprint


@pytest.mark.parametrize("sample", ["northwest", "german"])
def test_stations_see_the_grid_and_the_ensemble_is_flawed(sample, request):
    archive = request.getfixturevalue(sample)
    grid, sites = archive.model_grid, archive.sites
    forecast, observation = everything(archive)
    interpolated = Bilinear.to_points(grid.grid, sites.lon, sites.lat)(
        grid.sites.paint(grid.read(9)[0])
    )
    np.testing.assert_allclose(forecast[9], interpolated, atol=1e-4)
    error, spread = observation - forecast.mean(axis=1), forecast.std(axis=1)
    assert abs(np.nanmean(error)) > 0.2
    assert np.nanstd(error) > 2 * spread.mean()
    wide = spread > np.median(spread)
    assert np.nanstd(error[wide]) > 1.05 * np.nanstd(error[~wide])
    half = len(error) // 2
    assert np.corrcoef(np.nanmean(error[:half], 0), np.nanmean(error[half:], 0))[0, 1] > 0.6


@pytest.mark.parametrize(
    ("ocean", "nugget", "sill", "km"), [(False, 2.3, 6.2, 130), (True, 1.05, 5.8, 250)]
)
def test_northwest_errors_resemble_the_published_variograms(northwest, ocean, nugget, sill, km):
    part = northwest.take(northwest.sites.ocean == ocean)
    forecast, observation = everything(part)
    error, distance = observation - forecast[:, 0], part.sites.distances()
    for low, high in [(0, 30), (80, 120), (350, 400)]:
        i, j = np.nonzero((distance > low) & (distance < high))
        published = nugget + sill * (1 - np.exp(-distance[i, j].mean() / km))
        assert np.nanmean((error[:, i] - error[:, j]) ** 2) / 2 == pytest.approx(published, rel=0.3)


def test_germany_has_four_groups_of_five_and_errors_that_grow(german):
    early = germany.build("3h")
    assert (german.lead, german.leads) == ("21h", ("3h", "9h", "15h", "21h"))
    assert np.bincount(german.groups).tolist() == [5] * 4
    assert early.sites.fingerprint == german.sites.fingerprint
    (forecast, observation), (sooner, observed_sooner) = everything(german), everything(early)
    assert np.nanstd(observed_sooner - sooner[:, 0]) < np.nanstd(observation - forecast[:, 0])
    assert (forecast[:, 0] - forecast[:, 1]).std() < 0.7 * (forecast[:, 0] - forecast[:, 5]).std()
    with pytest.raises(FieldcastError, match=r"Unknown lead '6h'.*3h, 9h, 15h, 21h"):
        germany.build("6h")


def test_every_sample_has_its_presets(northwest, german):
    assert [area.kind for area in presets(northwest)] == ["route", "region", "region", "region"]
    assert len(presets(german)) == 1 + 16
    road = presets(northwest)[0]
    on_grid = composite_forecast(northwest, "raw", road, northwest.times[0], grid=True)
    assert on_grid.case.sites.on_grid.all()
    assert np.isnan(on_grid.observed)


@pytest.mark.parametrize(
    ("name", "km2"),
    [("Oregon", 254_800), ("Bavaria", 70_550), ("Saarland", 2_570), ("Berlin", 891)],
)
def test_states_have_their_known_areas(name, km2):
    shape = shapely.orient_polygons(PRESETS[name].geometry)
    assert Geod(ellps="WGS84").geometry_area_perimeter(shape)[0] / 1e6 == pytest.approx(
        km2, rel=0.04
    )


@pytest.mark.parametrize("name", ["Bordeaux to Norfolk", "Reykjavík to St John's"])
def test_sea_routes_stay_at_sea(name):
    assert not is_land(*PRESETS[name].track()[1:]).any()
