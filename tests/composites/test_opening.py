"""The date that an archive opens on."""

import numpy as np
import pytest

import fieldcast as fc
from fieldcast.composites.opening import opening
from fieldcast.data.quantity import Quantity
from fieldcast.data.summary import anomalies
from fieldcast.geo.grid import Grid
from fieldcast.geo.section import west_to_east
from fieldcast.geo.sites import grid_sites, make_sites
from tests import synthetic

FAR_AWAY = make_sites(np.linspace(100, 105, 20), np.full(20, 40.0))


def opened_on(values, threshold=0.0, **description):
    archive = synthetic.daily(np.stack([values] * 2, axis=1), values, FAR_AWAY, **description)
    return archive.index(opening(archive, threshold).time)


def test_it_is_the_latest_date_on_which_the_threshold_parts_the_sites():
    warming = np.arange(60)[:, None] - 40 + np.linspace(-5, 5, 20)
    assert opened_on(warming) == 43  # 4 of the 20 sites freeze
    assert opened_on(warming + 100) == 59
    warming[43, 5:] = np.nan
    assert opened_on(warming) == 42


def test_rain_opens_on_a_wet_day_with_a_full_window():
    rain = np.zeros((60, 20))
    rain[[10, 35, 37, 40, 41], :10] = [[50], [9], [8], [7], [6]]
    assert opened_on(rain, quantity=Quantity("precipitation", "mm", 0)) == 41


def test_the_chance_of_frost_on_the_motorway_is_in_question():
    archive = fc.for_display(fc.load("germany"))
    time, road = opening(archive, 0).time, fc.presets(archive)[0]
    case = archive.at(time)
    case = case.take(np.isin(case.sites.id, archive.sites.id[road.select(archive.sites)]))
    fields = fc.method("spatial-emos").fit(archive.training(time)).predict(case).sample(200, seed=0)
    assert 0.1 < (fields.min("site") <= 0).mean() < 0.9


def test_wild_reports_do_not_put_a_warm_date_in_question():
    road = make_sites([-121.42, -121.4], [47.42, 47.4])
    rng = np.random.default_rng(0)
    forecast = np.tile(np.arange(80.0)[:, None] / 4 - 10, 2)  # 0 °C on date 40
    observed = forecast + 0.5 * rng.standard_normal(forecast.shape)
    observed[[30, 50, 60, 70], 0] -= 40
    archive = synthetic.daily(np.stack([forecast] * 2, axis=1), observed, road)
    assert 38 <= archive.index(opening(archive, 100).time) <= 43


def test_real_data_opens_on_its_grid_and_on_el_nino(real_data):
    washington = opening(archive := fc.load("uwme-2004"), 0)
    assert (archive.label(washington.time), washington.window) == ("2004-01-27", 24)
    assert str(opening(fc.load("cesm-sst"), 0).time).startswith("2015")


def test_anomalies_leave_out_the_season_and_the_hour():
    times = np.datetime64("2020-01-01T00", "s") + np.arange(400) * np.timedelta64(12, "h")
    values = (0.1 * np.arange(400) + 5 * (np.arange(400) % 2))[:, None]
    np.testing.assert_allclose(anomalies(values, times, "instant")[60:-60], 0, atol=1e-9)


def test_a_section_runs_east_along_a_row_even_across_the_date_line():
    lon, lat = np.meshgrid([178.0, 179, -180, -179], [59.0, 60, 61])
    positions, km, latitude = west_to_east(grid_sites(Grid(lon, lat)))
    assert (list(positions), latitude) == ([4, 5, 6, 7], 60)
    assert km == pytest.approx(55.6 * np.arange(4), abs=0.1)
