"""The Inter-Comparison Project's cases and real radar, with default settings."""

import numpy as np
import pytest

from fieldcast.io.fields import read_field
from fieldcast.warp import warp_field
from fieldcast.warp.result import Errors
from fieldcast_data.warp_cases import CELL_KM, geometric
from tests.warp.fields import jacobians, shift


@pytest.fixture(scope="module")
def icp(real_data):
    return lambda name: read_field(real_data / "icp" / f"{name}.rda")


def test_generated_cases_and_unwarped_scores_equal_the_published_ones(icp, reference):
    for name, expected in reference("warp_icp")["unwarped"].items():
        if name.startswith("geom"):
            np.testing.assert_array_equal(geometric(name), icp(name))
        errors = Errors.of(icp(name).values, icp(expected["obs"]).values)
        found = errors.rmse, errors.mae, errors.mean_error
        assert found == pytest.approx([expected[key] for key in ("rmse", "mae", "me")], abs=1e-6)


@pytest.mark.parametrize(
    ("name", "east", "scales", "rotation"),
    [
        ("geom001", 50, (1, 1), 0),
        ("geom002", 200, (1, 1), 0),
        ("geom003", None, (4, 1), 0),
        ("geom004", None, (4, 0.25), 0),
        ("geom005", None, (8, 1), 0),
        ("rotation", None, (1, 1), 90),
    ],
)
def test_geometric_cases(name, east, scales, rotation):
    result = warp_field(geometric(name), geometric("geom000"))
    assert result.reduction >= 0.9
    assert jacobians(result).min() > 0
    assert (result.affine.scale_east, result.affine.scale_north) == pytest.approx(scales, rel=0.05)
    assert result.affine.rotation == pytest.approx(rotation, abs=2)
    if east:
        assert np.hypot(result.dx - east, result.dy).max() < 0.5
        assert result.affine.distance == pytest.approx(east * CELL_KM, abs=2)


@pytest.mark.parametrize(
    ("name", "moved"), [("pert001", (3, -5)), ("pert002", (6, -10)), ("pert003", (12, -20))]
)
def test_displaced_real_rain(icp, name, moved):
    assert shift(warp_field(icp(name), icp("pert000"))) == pytest.approx(moved, abs=0.5)


@pytest.mark.parametrize("name", ["wrf4ncar0531", "wrf4ncep0531", "wrf2caps0531"])
def test_real_forecasts_improve_without_a_fold_or_losing_their_rain(icp, name):
    result = warp_field(icp(name), icp("obs0601"))
    assert jacobians(result).min() > 0
    assert result.mass_ratio >= 0.75
    assert result.after.correlation >= 0.45
    if name == "wrf4ncar0531":
        assert result.after.rmse <= 1.85


def test_a_delayed_radar_sequence_gives_its_delay(real_data):
    radar = read_field(str(real_data / "radar-melbourne" / "*.nc"))
    delayed = radar.assign_coords(time=radar["time"] + np.timedelta64(12, "m"))
    result = warp_field(delayed, radar[5], span=3)
    assert result.timing_error == pytest.approx(12, abs=0.3)
    assert result.mean_displacement < 0.25
