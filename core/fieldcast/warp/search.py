"""Minimise the loss from coarse to fine, without ever accepting a fold."""

from collections.abc import Callable
from dataclasses import dataclass
from operator import itemgetter

import numpy as np
from scipy.linalg import solve_triangular
from scipy.optimize import OptimizeResult, minimize

from fieldcast.support.arrays import Array
from fieldcast.support.progress import checkpoint, report
from fieldcast.warp import kernels
from fieldcast.warp.images import Images
from fieldcast.warp.mesh import Mesh
from fieldcast.warp.objective import Objective
from fieldcast.warp.options import WarpSettings
from fieldcast.warp.starts import starts

#: Each stage's blocks along the longer side, modes and iterations.
_STAGES = ((20, 9, 20), (32, 25, 25), (50, 64, 30), (80, 144, 40), (150, 1024, 40), (300, 1024, 20))
_LAST_ITERATIONS = 25
#: The penalty of a first guess for moving the length of the grid.
_FAR = 1.0
_TRIAL_BLOCKS, _TRIALS = 100, 5
#: The share of the gain in loss that is given up for a plainer warp.
_AS_GOOD = 0.02


@dataclass(frozen=True)
class Solution:
    coefficients: Array
    loss_before: float
    loss_after: float


def solve(
    images: Images, mesh: Mesh, settings: WarpSettings, on_step: Callable[[Array], None]
) -> Solution:
    """The best warp found. `on_step` is given the coefficients after each iteration."""
    identity = np.zeros((2 + images.is_timed, 3))
    if images.is_featureless:
        return Solution(identity, np.nan, np.nan)
    finest = _finest_block(settings)
    if images.is_perfect:
        value = Objective(images, mesh, settings, finest, identity)(identity)[0]
        return Solution(identity, value, value)

    report(0, "Looking for a first guess")
    start = best = _best_start(images, mesh, settings)
    on_step(best)
    stages = [(_block(images, blocks), modes, steps) for blocks, modes, steps in _STAGES]
    stages.append((finest, mesh.size, _LAST_ITERATIONS))
    for done, (block, modes, iterations) in enumerate(stages, 1):
        report(done / (len(stages) + 1), f"Refining the warp, stage {done} of {len(stages)}")
        loss = Objective(images, mesh, settings, block, best)
        # Blurred fields can mislead, so each stage may go back to the first guess.
        if loss(start)[0] < loss(best)[0]:
            best, loss = start, Objective(images, mesh, settings, block, start)
        widened = np.pad(best, ((0, 0), (0, min(modes, mesh.size) - best.shape[1])))
        best, after = _descend(loss, widened, iterations, on_step)
    # Two mixtures with different parameters cannot be compared.
    at_rest = loss if settings.is_mixture else Objective(images, mesh, settings, finest, identity)
    before = at_rest(identity)[0]
    if after >= before:
        return Solution(identity, before, before)
    return _plainest(loss, start, Solution(best, before, after))


def loss_of(images: Images, mesh: Mesh, settings: WarpSettings, coefficients: Array) -> float:
    return Objective(images, mesh, settings, _finest_block(settings), coefficients)(coefficients)[0]


def _finest_block(settings: WarpSettings) -> int:
    # Sampling between cells wets dry ones, which the mixture would hold against any movement. So
    # it sees both fields slightly blurred.
    return int(settings.is_mixture)


def _plainest(loss: Objective, start: Array, found: Solution) -> Solution:
    """A pure shift, or else an affine warp, if that fits about as well as the one found.

    Nothing holds a warp still where both fields are blank, and rain that crosses an edge bends it.
    """
    images, mesh, settings = loss.images, loss.mesh, loss.settings
    best, before, gain = found.coefficients, found.loss_before, found.loss_before - found.loss_after
    identity, finest = np.zeros_like(start), _finest_block(settings)
    for modes in (1, 3):
        guesses = [mesh.nearest(warp, modes, images.activity) for warp in (best, start)]
        guesses = [guess for guess in guesses if mesh.least_jacobian(mesh.on_lattice(guess)) > 0]
        if not guesses:
            continue
        inner = loss
        if modes == 1:
            inner = Objective(images, mesh, settings, finest, guesses[0], open_edges=True)
        value, plain = min(((inner(guess)[0], guess) for guess in guesses), key=itemgetter(0))
        if value < inner(identity)[0] - gain / 3:
            plain, value = _descend(inner, plain, 15, lambda _: None)
            if value < inner(best)[0] + _AS_GOOD * gain and (reached := loss(plain)[0]) < before:
                return Solution(plain, before, reached)
    return found


def _block(images: Images, blocks: int) -> int:
    return max(min(round(max(images.shape) / blocks), min(images.shape) // 4), 1)


def _best_start(images: Images, mesh: Mesh, settings: WarpSettings) -> Array:
    """The affine warp that does best after a short descent from each of the likeliest guesses."""
    block, trials = _block(images, _TRIAL_BLOCKS), []
    for start, penalty in starts(images, mesh):
        checkpoint()
        loss = Objective(images, mesh, settings, block, start)
        trials.append((loss(start)[0] + penalty, loss, start, penalty))
    outcomes = []
    for _, loss, start, penalty in sorted(trials, key=itemgetter(0))[:_TRIALS]:
        coefficients, value = _descend(loss, start, 15, lambda _: None)
        # A far storm that happens to fit a little better is not the one that was forecast.
        distance = np.sqrt(np.sum(coefficients[:2] ** 2) / mesh.size)
        outcomes.append((value + penalty + min(_FAR * distance, 0.5), coefficients))
    return min(outcomes, key=itemgetter(0))[1]


def _descend(
    loss: Objective, start: Array, iterations: int, on_step: Callable[[Array], None]
) -> tuple[Array, float]:
    """The last iterate of L-BFGS that is free of folds, and its loss."""
    # In these variables the loss is about as curved in every direction, so few steps are needed.
    roots = np.linalg.cholesky(loss.curvature(start))
    scaling = np.stack([solve_triangular(r, np.eye(len(r)), lower=True) for r in roots]) / 4
    mesh, accepted = loss.mesh, (start, loss(start)[0])

    def coefficients(step: Array) -> Array:
        return start + (step.reshape(len(start), 1, -1) @ scaling)[:, 0]

    def scaled_loss(step: Array) -> tuple[float, Array]:
        checkpoint()
        value, gradient = loss(coefficients(step))
        return value, (scaling @ gradient[..., None]).ravel()

    def accept(intermediate_result: OptimizeResult) -> None:
        nonlocal accepted
        reached = coefficients(intermediate_result.x)
        if mesh.least_jacobian(mesh.on_lattice(reached)) > kernels.SMALLEST_JACOBIAN / 4:
            accepted = reached, float(intermediate_result.fun)
            on_step(reached)

    limits = {"maxiter": iterations, "maxfun": 2 * iterations, "maxls": 10, "ftol": 2e-5}
    origin = np.zeros(start.size)
    minimize(scaled_loss, origin, jac=True, method="L-BFGS-B", callback=accept, options=limits)
    return accepted
