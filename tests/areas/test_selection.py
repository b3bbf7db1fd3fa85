import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from pyproj import Geod

from fieldcast.areas import Area, Region, Route, Stations
from fieldcast.areas.coordinates import format_points, parse_points
from fieldcast.geo.distance import EARTH_RADIUS
from fieldcast.geo.grid import Grid
from fieldcast.geo.sites import grid_sites, make_sites
from fieldcast.support.errors import FieldcastError
from fieldcast_data.simulation import Domain

SPHERE = Geod(a=EARTH_RADIUS, f=0)  # distances in km
WORLD = grid_sites(Grid.from_axes(np.arange(0, 360, 5.0), np.arange(85, -90, -5.0)))
SQUARE = [(0, 0), (10, 0), (10, 10), (0, 10)]


def held(area, *points):
    return area.select(make_sites(*np.transpose(points))).tolist()


def cells(area, sites=WORLD):
    chosen = sites.take(area.select(sites))
    return set(zip(chosen.lon.tolist(), chosen.lat.tolist(), strict=True))


@pytest.mark.parametrize(
    "area",
    [
        Region.box("box", 170, -10, -170, 10),
        Region.box("box", 170, -10, 190, 10),
        Region.around("drawn", [(170, -10), (-170, -10), (-170, 10), (170, 10)]),
    ],
)
def test_a_region_over_the_date_line_holds_180_and_not_0(area):
    assert held(area, (180, 0), (-180, 0), (0, 0), (175, 5), (185, 5), (-169, 0)) == [0, 1, 3, 4]
    assert area.bounds == (170, -10, 190, 10)
    assert len(area.parts) == 1
    assert np.nanmin(area.outline()[0]) == 170


def test_a_region_over_greenwich_in_either_convention():
    for west in (350, -10):
        area = Region.around("r", [(west, 0), (10, 0), (10, 5), (west, 5)])
        assert held(area, (0, 2), (355, 2), (180, 2)) == [0, 1]


def test_belts_caps_and_boxes_wider_than_a_hemisphere():
    belt = Region.around("belt", [(-180, -6), (180, -6), (180, 6), (-180, 6)])
    assert len(cells(belt)) == 3 * 72
    cap = Region.around("cap", [(0, 77), (120, 77), (-120, 77)])
    assert {lat for _, lat in cells(cap)} == {80, 85}
    assert len(cells(cap)) == 2 * 72
    wide = Region.box("wide", -100, -1, 100, 1)
    for area in (belt, cap, wide):
        assert cells(Area.from_geojson(area.to_geojson())) == cells(area)
    assert held(wide, (0, 0), (180, 0)) == [0]


def test_descending_latitudes():
    sites = grid_sites(Grid.from_axes(np.array([0.0, 5]), np.array([50.0, 45, 40])))
    assert {lat for _, lat in cells(Region.box("r", -1, 42, 6, 52), sites)} == {45, 50}


def test_a_region_smaller_than_a_cell_takes_that_cell():
    assert cells(Region.box("tiny", -1.2, 43.4, -1.1, 43.5)) == {(0, 45)}


def test_the_edge_is_inside_even_in_single_precision():
    area = Region.box("r", -122.6, 47.2, -121.9, 47.9)
    assert held(area, np.float32([237.4, 47.9]), (-121.9, 47.2), (-121.899, 47.5)) == [0, 1]


def test_holes_parts_and_islands_in_holes():
    outlines = [
        [(4, 4), (6, 4), (6, 6), (4, 6)],
        SQUARE,
        [(20, 0), (22, 0), (21, 2)],
        [(2, 2), (8, 2), (8, 8), (2, 8)],
    ]
    area = Region.of_outlines("r", outlines)
    assert held(area, (1, 1), (3, 3), (5, 5), (21, 1), (15, 1)) == [0, 2, 3]
    assert Region.of_outlines("r", [ring for part in area.rings() for ring in part]) == area


def test_a_self_crossing_outline_is_repaired_and_says_so():
    bow_tie = Region.around("r", [(0, 0), (10, 10), (10, 0), (0, 10)])
    assert held(bow_tie, (1, 5), (9, 5), (5, 9)) == [0, 1]
    assert "crossed itself" in bow_tie.notes[0]
    assert Region.around("r", SQUARE).notes == ()


def test_a_route_follows_the_great_circle():
    route = Route.through("r", [(-60, 50), (60, 50)], width=20)
    top = SPHERE.npts(-60, 50, 60, 50, 1)[0]
    assert held(route, top, (0, 50)) == [0]
    assert route.length == pytest.approx(SPHERE.inv(-60, 50, 60, 50)[2])
    assert route.bounds[3] == pytest.approx(top[1], abs=1e-3)


def test_distances_along_and_off_a_route_match_geodesics():
    rng = np.random.default_rng(0)
    heading, _, length = SPHERE.inv(170, 30, -150, 50)
    along, off = rng.uniform(0, length, 200), rng.uniform(-100, 100, 200)
    lon, lat, back = SPHERE.fwd(*np.full((200, 3), (170, 30, heading)).T, along)
    sites = make_sites(*SPHERE.fwd(lon, lat, back + 90, off)[:2])
    route = Route.through("r", [(170, 30), (-150, 50)], width=100)
    np.testing.assert_allclose(route.place(sites), [along, np.abs(off)], atol=0.01)
    assert route.select(sites).tolist() == np.flatnonzero(np.abs(off) <= 50).tolist()
    assert route.bounds[::2] == pytest.approx((170, 210))


def test_the_corridor_is_drawn_half_its_width_from_the_route():
    route = Route.of_parts(
        "r", [[(178, 60), (-178, 61), (-179, 62)], [(170, 60), (171, 60)]], width=30
    )
    lon, lat = route.corridor()
    drawn = np.isfinite(lon)
    assert (~drawn).sum() == 1
    np.testing.assert_allclose(route.place(make_sites(lon[drawn], lat[drawn]))[1], 15, rtol=0.03)


def test_the_gap_between_stretches_is_no_part_of_a_route():
    route = Route.of_parts("r", [[(0, 0), (1, 0)], [(3, 0), (4, 0)]])
    assert held(route, (0.5, 0), (2, 0), (3.5, 0)) == [0, 2]
    assert route.length == pytest.approx(2 * SPHERE.inv(0, 0, 1, 0)[2])


@pytest.mark.parametrize("seed", range(4))
def test_a_route_takes_exactly_the_cells_it_crosses_on_a_projected_grid(seed):
    domain = Domain((10, 50), (20, 24), spacing=12)
    corners = np.random.default_rng(seed).uniform(20, 190, (2, 2)) * [(-1, 1), (1, -1)]
    ends = np.round(domain.lon_lat(corners), 3).T
    line = shapely.LineString(domain.project([ends[0], *SPHERE.npts(*ends.ravel(), 99), ends[1]]))
    x, y = domain.cells.reshape(-1, 2).T
    crossed = np.flatnonzero(shapely.intersects(shapely.box(x - 6, y - 6, x + 6, y + 6), line))
    assert len(crossed) > 3
    chosen = Route.through("r", ends, width=0).select(grid_sites(domain.grid))
    assert chosen.tolist() == crossed.tolist()


def test_a_route_over_the_seam_of_a_global_grid():
    route = Route.through("r", [(-11, 1), (11, 1)], width=0)
    assert cells(route) == {(lon, 0) for lon in (-10, -5, 0, 5, 10)}


def test_picked_stations_and_cells():
    picked = Stations.at("s", [(8.001, 50), (179, 1)])
    assert held(picked, (8.001, 50), (8.01, 50), (179, 1)) == [0, 2]
    assert cells(picked) == {(10, 50), (-180, 0)}


POINTS = st.lists(st.tuples(st.integers(-179, 179), st.integers(-70, 70)), min_size=3, max_size=6)


@given(POINTS, st.sampled_from([Region.around, Route.through, Stations.at]), st.integers(0, 99))
def test_any_area_selects_alike_in_subsets_and_after_a_round_trip(points, make, seed):
    try:
        area = make("Über & <b>", np.array(points) + 0.123456)
    except FieldcastError:
        return
    whole = area.select(WORLD)
    subset = np.flatnonzero(np.random.default_rng(seed).random(len(WORLD)) < 0.3)
    assert (
        subset[area.select(WORLD.take(subset))].tolist() == np.intersect1d(whole, subset).tolist()
    )
    for copy in (Area.decode(area.encode()), Area.from_geojson(area.to_geojson())):
        assert copy == area
        assert copy.select(WORLD).tolist() == whole.tolist()


def test_the_fingerprint_follows_the_selection_and_not_the_name():
    route = Route.through("a", SQUARE)
    assert route.fingerprint == Route.through("b", SQUARE, width=20).fingerprint
    assert route.fingerprint != Route.through("a", SQUARE, width=21).fingerprint


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Region.around("r", SQUARE[:2]), "at least three"),
        (lambda: Region.around("r", [(0, 0), (1, 1), (2, 2)]), "encloses nothing"),
        (lambda: Region.around("r", np.random.default_rng(0).random((200, 2))), "in order"),
        (lambda: Region.around(" ", SQUARE), "needs a name"),
        (lambda: Region.box("r", 0, 5, 1, 4), "must lie below"),
        (lambda: Route.through("r", [(1, 1), (1, 1)]), "two different points"),
        (lambda: Route.through("r", [(0, 0), (180, 0)]), "opposite sides"),
        (lambda: Route.through("r", [(47, -122), (48, -121)]), "swapped"),
        (lambda: Route.through("r", [(5e5, 5e6), (6e5, 5e6)]), "projected"),
        (lambda: Route.through("r", [(0, np.nan), (1, 1)]), "pairs of numbers"),
        (lambda: Route.through("r", SQUARE, width=np.nan), "corridor is 0 to"),
        (lambda: Stations.at("r", []), "at least one"),
        (
            lambda: Region.around("r", SQUARE).require(make_sites([11], [0], names=["Kribi"])),
            "Kribi, is 111 km away. Enlarge",
        ),
    ],
)
def test_unusable_shapes_are_explained(make, message):
    with pytest.raises(FieldcastError, match=message):
        make()


@pytest.mark.parametrize(
    "text",
    ["47.5, -122.25", "(47.5 −122.25)", "47.5N 122.25W", "122.25°w, 47.5°n", "47°30′N 122°15'0\"W"],
)
def test_typed_positions(text):
    assert parse_points(text).tolist() == [[-122.25, 47.5]]
    assert format_points(parse_points(text)) == "47.5, -122.25"


@pytest.mark.parametrize("text", ["47,5 8,2", "47.5", "4712", "47N 8S", "-47S 8E", "47°70'N 8E"])
def test_doubtful_positions_are_refused(text):
    with pytest.raises(FieldcastError, match="latitude first"):
        parse_points(text)
