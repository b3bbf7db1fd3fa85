"""One Markov chain: robust adaptive Metropolis, backward sampling and data augmentation."""

import numpy as np

from fieldcast.dynamic import kernels
from fieldcast.dynamic.posterior import Filtered, Problem, System
from fieldcast.support.arrays import Array

TARGET_ACCEPTANCE = 0.234
#: No unconstrained parameter is looked for beyond this, where its transform nears overflow.
FURTHEST = 25.0


def adapted(factor: Array, direction: Array, acceptance: float, iteration: int) -> Array:
    """Vihola's update of the proposal's factor S, after a step along S · direction."""
    rate = min(1.0, len(direction) * iteration ** (-2 / 3))
    step = factor @ direction
    change = rate * (acceptance - TARGET_ACCEPTANCE) / (direction @ direction)
    return np.linalg.cholesky(factor @ factor.T + change * np.outer(step, step))


class Chain:
    """The state of a chain.

    A censored value is held as its offset from the transformed threshold, so it moves along
    with λ and stays censored. The shift has a Jacobian of 1.
    """

    def __init__(self, problem: Problem, point: Array, rng: np.random.Generator) -> None:
        self.problem, self._rng = problem, rng
        self.system = System(problem, point)
        self._offsets = self._first_offsets()
        self.filtered = self.system.filter(self._offsets)
        #: The proposal's factor S; the paper's first value, until a caller knows better.
        self.factor = 2.4 / np.sqrt(len(point)) * np.eye(len(point))
        self._proposals = 0
        self.sweep()

    def _first_offsets(self) -> Array:
        """Missing values start on a least-squares fit, and censored ones at their bound."""
        problem = self.problem
        rows, known = problem.design.transpose(0, 2, 1), ~problem.missing
        coefficients = np.linalg.lstsq(rows[known], self.system.transformed[known], rcond=1e-6)[0]
        return np.where(known, 0.0, rows @ coefficients)

    @property
    def log_posterior(self) -> float:
        return self.system.log_prior + self.filtered.log_likelihood

    def _trial(self, point: Array) -> tuple[float, tuple[System, Filtered] | None]:
        if np.abs(point).max() > FURTHEST:
            return -np.inf, None
        system = System(self.problem, point)
        filtered = system.filter(self._offsets)
        density = system.log_prior + filtered.log_likelihood
        return (density, (system, filtered)) if np.isfinite(density) else (-np.inf, None)

    def log_posterior_at(self, point: Array) -> float:
        """The density of other static parameters, given the present hidden values."""
        return self._trial(point)[0]

    def climb(self, point: Array) -> bool:
        """Move to `point` if it is more probable, and say whether it was."""
        density, state = self._trial(point)
        if state is None or density < self.log_posterior:
            return False
        self.system, self.filtered = state
        return True

    def metropolis(self) -> bool:
        """Propose new static parameters, adapt the proposal, and say whether they were taken."""
        direction = self._rng.standard_normal(len(self.factor))
        density, state = self._trial(self.system.point + self.factor @ direction)
        acceptance = float(np.exp(min(0.0, density - self.log_posterior)))
        self._proposals += 1
        self.factor = adapted(self.factor, direction, acceptance, self._proposals)
        if state is None or self._rng.random() >= acceptance:
            return False
        self.system, self.filtered = state
        return True

    def sweep(self, count: int = 1) -> None:
        """Draw `states` and `sigma`, then the censored and missing values, and filter again."""
        for _ in range(count):
            self._sweep()

    def _sweep(self) -> None:
        problem, system = self.problem, self.system
        self.states, self.sigma = system.sample_states(self.filtered, self._rng)
        latent = system.transformed + self._offsets
        #: The standardised errors (time, site) of the completed field.
        self.errors = kernels.standardised(
            latent, self.states, problem.design, system.widths, self.sigma
        )
        if not len(at := problem.hidden_flat):
            return
        widths = system.widths.take(at) * self.sigma.take(problem.hidden[:, 0])
        bounds = self.errors.take(at) - self._offsets.take(at) / widths
        limits = np.where(problem.missing.take(at), np.inf, bounds)
        precision = system.inverse_correlation
        kernels.redraw_hidden(self.errors, limits, problem.hidden, precision, self._rng)
        self._offsets.put(at, (self.errors.take(at) - bounds) * widths)
        self.filtered = system.filter(self._offsets)
