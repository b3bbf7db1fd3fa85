import numpy as np
import pytest
import shapely

from fieldcast_assets.geography import is_land, land, outlines

NORTHWEST = (-130, 41, -114, 50)
FIJI = (176, -20, 183, -15)
WORLD = (-180, -90, 180, 90)


@pytest.mark.parametrize(
    ("lon", "lat", "expected"),
    [
        pytest.param(8.68, 50.11, True, id="Frankfurt"),
        pytest.param(242.6, 47.66, True, id="Spokane, counted east"),
        pytest.param(180, 67, True, id="Chukotka on the date line"),
        pytest.param(0, -90, True, id="South Pole"),
        pytest.param(-122.44, 47.7, False, id="Puget Sound"),
        pytest.param(-87, 47.5, False, id="Lake Superior"),
        pytest.param(0, 0, False, id="Gulf of Guinea"),
        pytest.param(np.nan, 50, False, id="missing"),
    ],
)
def test_known_places(lon, lat, expected):
    assert is_land(lon, lat) == expected


def test_land_covers_29_percent_of_the_globe():
    lon, sine = np.meshgrid(np.arange(-179.5, 180, 2), np.linspace(-0.995, 0.995, 200))
    assert is_land(lon, np.degrees(np.arcsin(sine))).mean() == pytest.approx(0.288, abs=0.006)


@pytest.mark.parametrize("layer", ["coast", "borders", "states", "rivers"])
@pytest.mark.parametrize("bounds", [NORTHWEST, WORLD, (0, -80, 360, 80)])
def test_outlines_stay_within_the_bounds(layer, bounds):
    lon, lat = outlines(layer, bounds)
    assert 10 < len(lon) < 80_000
    assert (np.isnan(lon) == np.isnan(lat)).all()
    drawn = np.isfinite(lon)
    assert shapely.intersects_xy(shapely.box(*bounds).buffer(1e-9), lon[drawn], lat[drawn]).all()


def test_the_date_line_is_no_coast():
    lon, lat = outlines("coast", (175, 64, 185, 70))
    assert np.nanmin(lon) < 180 < np.nanmax(lon)
    along = (np.abs(lon[1:] - 180) < 0.01) & (np.abs(lon[:-1] - 180) < 0.01)
    assert (np.abs(np.diff(lat))[along] < 0.1).all()


def test_open_sea_has_nothing_to_draw():
    assert len(outlines("coast", (-150, 35, -140, 40))[0]) == 0
    assert land((-150, 35, -140, 40)).is_empty


@pytest.mark.parametrize("bounds", [NORTHWEST, FIJI, WORLD])
def test_simplified_land_agrees_with_the_full_detail(bounds):
    lon, lat = np.random.default_rng(0).uniform(bounds[:2], bounds[2:], (2000, 2)).T
    shape = land(bounds)
    assert shape.is_valid
    assert (shapely.contains_xy(shape, lon, lat) == is_land(lon, lat)).mean() > 0.985


def test_bad_requests_are_explained():
    with pytest.raises(ValueError, match="add 360 to east"):
        outlines("coast", (170, 0, -170, 10))
    with pytest.raises(ValueError, match="Unknown layer 'roads'"):
        outlines("roads", NORTHWEST)
