"""The spline, the sampling and the loss, each against something independent."""

import numpy as np
import pytest
from scipy import ndimage
from scipy.interpolate import RBFInterpolator
from scipy.stats import norm

from fieldcast.warp import WarpSettings, kernels
from fieldcast.warp.images import Images, looks_like_rain
from fieldcast.warp.mesh import Mesh
from fieldcast.warp.objective import Objective
from fieldcast.warp.outflow import Outflow
from fieldcast.warp.spline import Spline, cubed, thin_plate
from tests.warp.fields import X, Y, storm, temperature


def test_thin_plate_spline_equals_r(reference):
    case = {name: np.array(value) for name, value in reference("fields")["tps"].items()}
    spline = Spline(case["p0"])
    np.testing.assert_allclose(spline.weights(case["query"]) @ case["p1"], case["value"], atol=1e-9)
    assert spline.energy(case["p1"]) == pytest.approx(case["spatialvx_bending_energy"], abs=1e-9)


@pytest.mark.parametrize(
    ("radial", "kernel", "dimensions"), [(thin_plate, "thin_plate_spline", 2), (cubed, "cubic", 3)]
)
def test_splines_equal_scipy_and_affine_maps_do_not_bend(radial, kernel, dimensions):
    points, values, where = np.random.default_rng(0).random((3, 15, dimensions))
    spline = Spline(points, radial)
    expected = RBFInterpolator(points, values, kernel=kernel, degree=1)(where)
    np.testing.assert_allclose(spline.weights(where) @ values, expected, atol=1e-9)
    assert spline.energy(3 * points[:, ::-1] + 1) < 1e-8 < spline.energy(values)


def test_bilinear_sampling_equals_scipy_in_space_and_time():
    random = np.random.default_rng(0)
    frames, (t, y, x) = random.random((3, 8, 9)), random.uniform(-2, 10, (3, 200))
    expected = ndimage.map_coordinates(frames, [t / 3, y, x], order=1, mode="nearest")
    np.testing.assert_allclose(kernels.sample(frames, x, y, t / 3), expected, atol=1e-12)


def test_bicubic_sampling_is_exact_for_a_quadratic():
    x, y = np.random.default_rng(0).uniform(2, 40, (2, 100))
    found = kernels.sample((X**2 - 3 * X * Y + 2 * Y**2)[None], x, y, cubic=True)
    np.testing.assert_allclose(found, x**2 - 3 * x * y + 2 * y**2, atol=1e-9)


def test_mixture_cost_is_the_negative_log_of_two_normals():
    wet, sigma = 0.3, 0.7

    def density(residual):
        return wet * norm.pdf(residual, 0, sigma) + (1 - wet) * norm.pdf(residual, 0, sigma / 100)

    for residual in (0.001, 0.02, 1.5):
        cost, _ = kernels._mixture(residual, sigma**2, 100 * (1 - wet) / wet)
        assert cost == pytest.approx(-2 * sigma**2 * np.log(density(residual) / density(0)))


_RAIN = storm(30, 20) + storm(60, 40) + storm(4, 4), storm(24) + storm(50, 36)
_HOLED = np.where((X > 40) & (Y < 15), np.nan, temperature(3, 1)), temperature()
_MOVING = np.stack([storm(20), storm(27, 26), storm(33, 30)]), storm(30, 27)


@pytest.mark.parametrize("block", [0, 1, 3])
@pytest.mark.parametrize(
    ("fields", "options"),
    [
        (_RAIN, {}),
        (_RAIN, {"prior": "markov", "sampling": "bicubic"}),
        (_RAIN, {"likelihood": "mixture", "threshold": 0.5}),
        (_HOLED, {}),
        (_MOVING, {}),
        (_MOVING, {"prior": "markov", "sampling": "bicubic"}),
    ],
)
@pytest.mark.parametrize("reach", [0.02, 0.2], ids=["gentle", "folded"])
def test_gradient_equals_finite_differences(fields, options, block, reach):
    frames, settings = fields[0].reshape(-1, *X.shape), WarpSettings(**options)
    images = Images.prepare(frames, fields[1], len(frames) // 2, settings)
    mesh = Mesh(X.shape, 5, cubed if images.is_timed else thin_plate)
    random = np.random.default_rng(3)
    at = random.normal(0, reach, (2 + images.is_timed, mesh.size))
    loss = Objective(images, mesh, settings, block, np.zeros_like(at))
    gradient = loss(at)[1]
    for direction in random.normal(size=(3, *at.shape)):
        step = 1e-8 * direction
        slope = (loss(at + step)[0] - loss(at - step)[0]) / 2e-8
        assert np.vdot(gradient, direction) == pytest.approx(slope, rel=1e-3)


def test_outflow_is_the_share_left_outside():
    mesh = Mesh(X.shape, 8, thin_plate)
    outflow = Outflow(storm(8, size=8) + 3 * storm(40, size=8), (1, 1), mesh)

    def lost(matrix, offset):
        return outflow(mesh.on_lattice(mesh.affine(np.array(matrix), np.array(offset))))[0]

    assert lost([[0, 0], [0, 0]], [0, 0]) == pytest.approx(0, abs=1e-12)
    assert lost([[0, 0], [0, 0]], [20, 0]) == pytest.approx(0.25, abs=0.01)
    assert lost([[-2, 0], [0, -2]], [63, 47]) == pytest.approx(0, abs=1e-9)  # a half turn


def test_rain_is_told_from_other_fields():
    assert looks_like_rain(storm(20), storm(30) - 1e-3)
    assert not looks_like_rain(temperature(), temperature())
    assert not looks_like_rain(temperature() - 282, temperature() - 282)
