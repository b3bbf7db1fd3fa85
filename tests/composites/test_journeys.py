"""A journey meets the weather where and when it is there: twice, in any order, or at a stop."""

import itertools
import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import fieldcast as fc
from fieldcast.areas.base import joined
from fieldcast.areas.importing import parse_areas
from fieldcast.io.source import DataSource
from fieldcast.studies.parsing import parse_study
from fieldcast.studies.study import Study
from fieldcast.studies.writing import study_text

HOURS, LONS = np.arange(13), np.arange(5.0, 10.0)
TRIP = {"run": "2024-01-02", "depart": "0h", "statistic": "min", "threshold": 0}


def weather(values, *, unobserved=False):
    """(hour, station) for five stations on 51°N, which are an hour apart at 70 km/h."""
    members = np.zeros((3, 13, 3, 5)) + values[:, None] + np.array([[-0.01], [0], [0.01]])
    observed = members[:, :, 1].copy()
    observed[1:] += np.nan if unobserved else 0
    axes, units = ("forecast_reference_time", "step", "member", "station"), {"units": "degC"}
    return xr.Dataset(
        {"t2m": (axes, members, units), "obs": ((*axes[:2], "station"), observed, units)},
        {
            "forecast_reference_time": pd.date_range("2024-01-01", periods=3),
            "step": HOURS.astype("timedelta64[h]"),
            "station": list("ABCDE"),
            "lon": ("station", LONS),
            "lat": ("station", [51.0] * 5),
        },
    )


def frost(lon, first, last):
    is_frosty = (lon == LONS) & ((first <= HOURS) & (last >= HOURS))[:, None]
    return np.where(is_frosty, -5.0, 5.0)


def journey(route, values, **options):
    options = TRIP | ({} if route.times else {"speed": 70}) | options
    return fc.composite_over_time(fc.open(weather(values)), "raw", route, **options)


def gpx(*tracks):
    """Tracks of segments along 51°N. A point is a longitude, or that and the text of a time."""

    def point(lon, time=None):
        stamp = "" if time is None else f"<time>2019-05-01T{time}</time>"
        return f'<trkpt lat="51" lon="{lon}">{stamp}</trkpt>'

    def segment(points):
        each = (point(*one) if isinstance(one, tuple) else point(one) for one in points)
        return f"<trkseg>{''.join(each)}</trkseg>"

    body = "".join(f"<trk>{''.join(map(segment, one))}</trk>" for one in tracks)
    return joined(parse_areas(f"<gpx>{body}</gpx>".encode(), "trip.gpx"), "trip")


def track(*segments):
    return gpx(segments)


CLOCK = np.broadcast_to(HOURS[:, None] * 1.0, (13, 5))
OVERNIGHT = track([(5, "10:00:00Z"), (7, "11:00:00Z"), (7, "19:00:00+02:00"), (9, "18:00:00.4")])


@pytest.mark.parametrize("width", [1, 20, 600])
@pytest.mark.parametrize(("hours", "chance"), [((0, 1), 1), ((3, 5), 0), ((7, 9), 1)])
def test_there_and_back_reads_home_twice(hours, chance, width):
    route = fc.Route.through("Trip", [(lon, 51) for lon in (5, 7, 9, 7, 5)], width=width)
    found = journey(route, frost(5, *hours))
    assert fc.answer(found).value == chance and (found.observed < 0) == chance


def test_each_pass_counts_in_a_mean_and_in_the_chart():
    found = journey(track([5, 7, 9, 7, 5]), CLOCK, statistic="mean")
    assert_allclose(found.observed, 4, atol=0.01)  # the hours 0 to 8
    assert_allclose(found.chance_along().columns, 70 * np.arange(9), atol=0.5)


def test_a_site_must_have_reported_at_each_pass():
    data = weather(CLOCK)
    data["obs"][:, 8, 0] = np.nan
    found = fc.composite_over_time(fc.open(data), "raw", track([5, 7, 9, 7, 5]), speed=70, **TRIP)
    assert list(found.reported.case.sites.id) == list("BCDE")


def test_pieces_are_chained_in_any_order_and_direction():
    pieces = [5, 6], [6.001, 7, 8], [8, 9]
    for order in itertools.permutations(pieces):
        for turns in itertools.product((1, -1), repeat=3):
            route = track(*(piece[::turn] for piece, turn in zip(order, turns, strict=True)))
            assert (np.diff(np.concatenate(route.course)[:, 0]) * turns[0] >= 0).all()
    route = track([5, 6], [8, 9], [8, 7, 6])
    assert "put in order" in route.notes[0]
    assert journey(route, frost(9, 3, 5)).chance == 1
    assert journey(route, frost(9, 3, 5), reverse=True).chance == 0
    assert journey(route, frost(5, 3, 5), reverse=True).chance == 1


def test_a_ring_starts_with_its_first_piece():
    corners = [(5, 51), (6, 51), (6, 52), (5, 52)]
    ring = fc.Route.of_parts("Ring", [corners[:2], corners[2:], corners[::3], corners[1:3]])
    assert [tuple(path[0]) for path in ring.course] == corners


@pytest.mark.parametrize(
    "pieces",
    [
        [[(5, 51), (7, 51)], [(7, 51), (9, 51)], [(7, 51), (7, 52)]],
        [[(6.5, 51), (7, 51)], [(8, 51), (9, 51)], [(5, 51), (6, 51)]],
    ],
)
def test_pieces_that_make_no_one_way_have_no_journey_but_still_a_span(pieces):
    route = fc.Area.from_geojson({"type": "MultiLineString", "coordinates": pieces})
    assert "order" in route.notes[0]
    with pytest.raises(fc.FieldcastError, match="order in which they are travelled"):
        journey(route, CLOCK)
    assert journey(route, CLOCK, depart=None, speed=None, over="1h..2h", time_statistic="max")


def test_a_gap_takes_its_time_and_is_named():
    found = journey(track([5, 6], [8, 9]), CLOCK, statistic="mean")
    assert_allclose(found.observed, np.mean([0, 1, 3, 4]), atol=0.01)
    assert "1 gap, of 140 km" in found.notices[-1]


@pytest.mark.parametrize(
    ("lon", "hours", "chance"),
    [(7, (4, 4), 1), (7, (9, 12), 0), (6, (3, 5), 0), (9, (8, 8), 1), (9, (2, 6), 0)],
)
def test_a_track_goes_by_its_own_times_and_is_read_throughout_a_stop(lon, hours, chance):
    assert journey(OVERNIGHT, frost(lon, *hours)).chance == chance


def test_a_speed_overrides_the_times_and_a_reversed_track_keeps_its_stop():
    assert journey(OVERNIGHT, frost(7, 4, 4), speed=70).chance == 0
    found = journey(OVERNIGHT, frost(7, 4, 4), reverse=True)
    assert found.chance == 1 and "by the track's own times" in fc.answer(found).question
    assert journey(OVERNIGHT, frost(5, 8, 8), reverse=True).chance == 1


@pytest.mark.parametrize(
    "route",
    [
        track([(7.001, "17:00:00"), (9, "18:00:00")], [(5, "10:00:00"), (7, "11:00:00")]),
        gpx([[(5, "10:00:00"), (7, "11:00:00")]], [[(7, "17:00:00"), (9, "18:00:00")]]),
        track([(5, "10:00:00"), 6, (7, "11:00:00")], [(7, "17:00:00")]),
    ],
)
def test_a_stop_may_lie_between_segments_or_tracks(route):
    assert [journey(route, frost(lon, 4, 4)).chance for lon in (6, 7)] == [0, 1]


@pytest.mark.parametrize("times", [("11:00:00", "10:00:00"), ("10:00:00", "noon")])
def test_times_that_cannot_be_used_are_named(times):
    route = track(list(zip((5, 9), times, strict=True)))
    assert not route.times and "time" in route.notes[0]
    with pytest.raises(fc.FieldcastError, match="needs both"):
        journey(route, CLOCK, speed=None)


def test_a_track_of_kml_has_times_too():
    whens = "<when>2019-05-01T10:00:00Z</when><when>2019-05-01T12:00:00Z</when>"
    points = "<coord>5 51 0</coord><coord>9 51 0</coord>"
    kml = f"<kml><Placemark><Track>{whens}{points}</Track></Placemark></kml>"
    assert np.diff(parse_areas(kml.encode(), "trip.kml")[0].times) == 7200


def test_times_are_kept_in_a_link_a_file_and_a_study(tmp_path):
    assert fc.Area.decode(OVERNIGHT.encode()).times == OVERNIGHT.times
    feature = json.loads(json.dumps(OVERNIGHT.to_geojson()))
    assert fc.Area.from_geojson(feature) == OVERNIGHT
    assert feature["properties"]["fieldcast"]["format"] == 2
    assert track([5, 9]).to_geojson()["properties"]["fieldcast"]["format"] == 1
    text = study_text(Study(DataSource(("germany",)), shapes=(OVERNIGHT,)))
    assert parse_study(text.encode(), tmp_path / "study.toml").shapes == (OVERNIGHT,)


def test_a_backtest_of_a_round_trip_counts_the_frost_at_home():
    asked = {k: v for k, v in TRIP.items() if k != "run"} | {"speed": 70, "cost_loss": 0.1}
    data, how = fc.open(weather(frost(5, 7, 9))), {"scheduler": "serial", "cache": False}
    results = fc.backtest(data, "raw", area=track([5, 7, 9, 7, 5]), **asked, **how)
    assert results.decisions().record().loc["raw", "hits"] == 3
