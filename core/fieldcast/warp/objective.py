"""The loss of a warp at one resolution, with its analytic gradient.

    loss = log(misfit + rain pushed out or shrunk) + prior + movement + change of area + rain lost

The logarithm is the Gaussian log-likelihood with its variance profiled out. It frees the loss of
units, and lets a warp that explains nearly everything overrule the prior, while one that gains
little stays stiff.
"""

import numpy as np
from scipy.ndimage import minimum_filter

from fieldcast.support.arrays import Array
from fieldcast.warp import kernels
from fieldcast.warp.images import Images, block_centres, bordered, coarsened
from fieldcast.warp.mesh import STEP_LENGTH, Mesh
from fieldcast.warp.options import WarpSettings
from fieldcast.warp.outflow import Outflow

# Weights against the logarithm of the misfit, with lengths in units of the grid's longer side.
BENDING = 0.05
MARKOV = 1.0
MOVEMENT = 0.1
UNEVEN_AREA = 0.5
OVERALL_AREA = 0.02
RAIN_LOST = 6.0
SHRINKING = 0.5
TIMING = 0.02
#: Up to this distance the price of movement grows as its square; beyond, as its logarithm.
REACH = 0.15
#: A misfit below this share of the observed variance counts as none.
_NEGLIGIBLE = 2e-3
#: The share of the squared rain that sampling between cells may lose free of charge.
_SMOOTHED = 0.05


class Objective:
    """The loss on blocks of `block` cells, or on the fields themselves if `block` is 0.

    What depends on the warp but must not be gamed by it (which cells are judged, how much the
    forecast is blurred, the mixture's parameters) is fixed from the coefficients `around`.
    Rain is taken to be absent beyond the edges; with `open_edges` it is unknown there, as any
    other field is.
    """

    def __init__(
        self,
        images: Images,
        mesh: Mesh,
        settings: WarpSettings,
        block: int,
        around: Array,
        *,
        open_edges: bool = False,
    ) -> None:
        self.images, self.mesh, self.settings = images, mesh, settings
        self._dry_outside = images.is_rain and not open_edges
        self._cubic = settings.is_cubic and block <= 1
        self._uneven = UNEVEN_AREA * max(settings.stiffness, 0.3)
        self._precision = _prior_precision(mesh, settings, len(around))
        self._frames_per_cell = 1 / (STEP_LENGTH * mesh.side)
        self._variance = self._odds = 0.0

        step, blur = max(block, 1), float(block > 0)
        self._observed = coarsened(images.observed, (step, step), (blur, blur))[0]
        rows, columns = (block_centres(size, step) for size in images.shape)
        self._positions = mesh.positions(rows, columns)
        lattice = mesh.on_lattice(around)
        frames = self._smooth_forecast(step, blur, mesh.on_lattice(around[:2, :3]))
        self._typical = kernels.log_jacobians(lattice, mesh.rows, mesh.columns, 0.0)[1]
        self._frames = bordered(frames, zeros=self._dry_outside)
        self._weights = self._judged(lattice, rows, columns, step, blur)

        self._observed_mean = float(np.vdot(self._weights, self._observed))
        variance = np.vdot(self._weights, (self._observed - self._observed_mean) ** 2)
        self._floor = _NEGLIGIBLE * float(variance) + 1e-30
        self._rain_due = self._squares = 0.0
        if self._dry_outside:
            shift = lattice[2].mean() * self._frames_per_cell if images.is_timed else 0
            frame = frames[int(np.clip(round(images.now + shift), 0, len(frames) - 1))]
            self._rain_due = self._observed_mean * min(frame.mean() / self._observed.mean(), 1)
            overall = mesh.on_lattice(mesh.nearest(around, 3, images.activity))
            self._squares = np.mean(frame**2) / max(mesh.least_jacobian(overall), 1)
            self._outflow = Outflow(frame**2, self._block, mesh)
        if settings.is_mixture and block == 1:
            self._fit_mixture(lattice, rows, columns)

    def _smooth_forecast(self, step: int, blur: float, affine: Array) -> Array:
        """Blur the forecast so that it is as smooth as the observation once it is warped."""
        mesh = self.mesh
        by_x = (affine[:, 0, -1] - affine[:, 0, 0]) / mesh.columns[-1]
        by_y = (affine[:, -1, 0] - affine[:, 0, 0]) / mesh.rows[-1]
        stretch = np.array([np.hypot(by_x[1], 1 + by_y[1]), np.hypot(1 + by_x[0], by_y[0])])
        stretch = np.where(np.abs(np.log(stretch)) > 0.3, stretch, 1)
        lengths = step * stretch
        down, across = np.clip(lengths.round(), 1, step).astype(int)
        self._block = down, across
        blurs = blur * lengths[0] / down, blur * lengths[1] / across
        return coarsened(self.images.frames, self._block, blurs)

    def _judged(self, lattice: Array, rows: Array, columns: Array, step: int, blur: float) -> Array:
        """Weights, which sum to one, of the cells that are observed and have a known source."""
        images, weights = self.images, np.ones(self._observed.shape)
        if not images.observed_present.all():
            present = images.observed_present.astype(float)
            weights *= coarsened(present, (step, step), (blur, blur))[0] ** 2
        if not (self._dry_outside and images.frames_present.all()):
            present = coarsened(images.frames_present.astype(float), self._block, (0, 0))
            present = bordered(present, zeros=not self._dry_outside)
            # A margin of one cell keeps the weights true while the warp moves a little.
            present = coarsened(minimum_filter(present, (1, 3, 3)), (1, 1), (blur, blur))
            sources = self.mesh.spread(self._sources(lattice), rows, columns)
            weights *= kernels.sample(present, *sources) ** 4
        weights += 1e-12
        return weights / weights.sum()

    def _fit_mixture(self, lattice: Array, rows: Array, columns: Array) -> None:
        sources = self.mesh.spread(self._sources(lattice), rows, columns)
        warped = kernels.sample(self._frames, *sources)
        wet = float(np.clip(self._weights[(warped > 0) | (self._observed > 0)].sum(), 1e-6, 0.999))
        squares = float(np.vdot(self._weights, (warped - self._observed) ** 2))
        self._variance = (squares + self._floor) / wet
        self._odds = (1 - wet) / wet / np.sqrt(kernels.DRY_VARIANCE)

    def _sources(self, lattice: Array) -> Array:
        """Where in the bordered, coarsened frames each lattice node takes its value from."""
        down, across = self._block
        sources = np.zeros((3, *lattice.shape[1:]))
        sources[0] = (self.mesh.columns + lattice[0] - (across - 1) / 2) / across + 1
        sources[1] = (self.mesh.rows[:, None] + lattice[1] - (down - 1) / 2) / down + 1
        if self.images.is_timed:
            sources[2] = self.images.now + lattice[2] * self._frames_per_cell
        return sources

    def _data_term(self, lattice: Array) -> tuple[float, Array, Array]:
        """The part of the loss that looks at the fields, its gradient and its rough curvature."""
        misfit, mean, squares, derivatives = kernels.misfit(
            self._frames,
            self._observed,
            self._weights,
            self._sources(lattice),
            *self._positions,
            self._cubic,
            self._variance,
            self._odds,
        )
        count = len(lattice)
        per_cell = np.array([1 / self._block[1], 1 / self._block[0], self._frames_per_cell])
        per_cell = per_cell[:count, None, None]
        parts = np.moveaxis(derivatives, -1, 0).reshape(4, 3, *lattice.shape[1:])[:, :count]
        by_misfit, by_mean, by_squares, curvature = parts * per_cell
        if self._squares:
            # Squared rain is what the misfit gains by hiding a storm, so that is what it pays back.
            outside, by_outside = self._outflow(lattice)
            price, rate = _rounded_off(outside, 0.01)
            misfit += self._squares * price
            by_misfit[:2] += self._squares * rate * by_outside
            price, rate = _rounded_off(1 - squares / self._squares - outside - _SMOOTHED, 0.05)
            misfit += SHRINKING * self._squares * price
            by_misfit -= SHRINKING * rate * by_squares
            by_misfit[:2] -= SHRINKING * self._squares * rate * by_outside
        elif not self.images.is_rain:
            # A bias is an error of amount. Left in, it would be "cured" by sliding up a gradient.
            bias = mean - self._observed_mean
            misfit = max(misfit - bias**2, 0)
            by_misfit -= 2 * bias * by_mean
        misfit += self._floor
        value = np.log(misfit * _NEGLIGIBLE / self._floor)
        gradient = by_misfit / misfit
        if self._rain_due and mean < self._rain_due:
            shortfall = 1 - mean / self._rain_due
            value += RAIN_LOST * shortfall**2
            gradient -= 2 * RAIN_LOST * shortfall / self._rain_due * by_mean
        return value, gradient, curvature * per_cell / misfit

    def __call__(self, coefficients: Array) -> tuple[float, Array]:
        """The loss and its gradient, for the leading coefficients (component, mode)."""
        mesh, modes = self.mesh, coefficients.shape[1]
        lattice = mesh.on_lattice(coefficients)
        value, gradient, _ = self._data_term(lattice)

        _, mean, mean_square, by_moments = kernels.log_jacobians(
            lattice, mesh.rows, mesh.columns, self._typical
        )
        uneven = self._uneven
        value += uneven * mean_square + (OVERALL_AREA - uneven) * mean**2
        gradient[:2] += uneven * by_moments[1] + 2 * (OVERALL_AREA - uneven) * mean * by_moments[0]

        pull = (self._precision[:, :modes, :modes] @ coefficients[..., None])[..., 0]
        value += np.vdot(coefficients, pull)
        movement, rate = self._movement(coefficients)
        pull[:2] += rate * coefficients[:2]
        return float(value + movement), mesh.to_coefficients(gradient, modes) + 2 * pull

    def _movement(self, coefficients: Array) -> tuple[float, float]:
        """The price of the control points' distance from home, and its rate by their squares."""
        scale, squares = REACH**2 * self.mesh.size, np.sum(coefficients[:2] ** 2)
        return MOVEMENT * np.log1p(squares / scale), MOVEMENT / (scale + squares)

    def curvature(self, coefficients: Array) -> Array:
        """A positive definite guess (component, mode, mode) at the Hessian's diagonal blocks."""
        mesh, modes = self.mesh, coefficients.shape[1]
        at_nodes = self._data_term(mesh.on_lattice(coefficients))[2].reshape(len(coefficients), -1)
        scaled = [mesh.basis[:modes] * np.sqrt(part) for part in at_nodes]
        data = mesh.side**2 * np.stack([part @ part.T for part in scaled])
        area = self._uneven * mesh.roughness[:modes, :modes]
        movement = 2 * self._movement(coefficients)[1] * np.eye(modes)
        return data + 2 * self._precision[:, :modes, :modes] + area + movement


def _prior_precision(mesh: Mesh, settings: WarpSettings, components: int) -> Array:
    smoothness = MARKOV * mesh.roughness if settings.prior == "markov" else BENDING * mesh.bending
    mean_square = np.eye(mesh.size) / mesh.size
    space = settings.stiffness * smoothness
    time = settings.time_stiffness * (smoothness + TIMING / STEP_LENGTH**2 * mean_square)
    return np.stack([space, space, time][:components])


def _rounded_off(value: float, width: float) -> tuple[float, float]:
    """max(value, 0) without its kink, and its slope."""
    root = np.hypot(max(value, 0), width)
    return root - width, max(value, 0) / root
