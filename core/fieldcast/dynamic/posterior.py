"""The posterior of the static parameters, with the states and the variance integrated out."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.linalg.blas import dtrmm
from scipy.linalg.lapack import dtrtri
from scipy.special import boxcox, expit, gammaln, logit

from fieldcast.dynamic import kernels
from fieldcast.support.arrays import Array

#: The Gamma(1, 0.1) prior of the precision, as degrees of freedom and a sum of squares.
PRIOR_DF, PRIOR_SQUARES = 2.0, 0.2
PRIOR_VARIANCE = 10.0
#: A negative power would bound the latent field from above and give the wind an infinite mean.
LARGEST_POWER = 2.0
_JITTER = 1e-6
_LEAST_RETENTION = 0.01
#: The parameters that lie between 0 and a limit. The others are positive.
_LIMITS = {"power": LARGEST_POWER, "nugget": 1.0}


@dataclass(frozen=True)
class Statics:
    """λ, the range 1/φ in km, the nugget's share of the variance, β₀ and β₁."""

    power: float
    range: float = 1.0
    nugget: float = 0.0
    base: float = 1.0
    slope: float = 0.0

    def widths(self, spread: Array) -> Array:
        """The diagonal of D, from the ensemble variance."""
        return np.sqrt(self.base + self.slope * spread)


@dataclass(frozen=True, eq=False)
class Evolution:
    """How the states change from one time step to the next."""

    #: For each coefficient, 1/δ − 1 and the number of the block that it is discounted with.
    drift: Array
    blocks: Array
    #: δ* of the Beta-Gamma variance; `None` if β sets the variance instead.
    variance_discount: float | None

    @property
    def prior(self) -> float:
        """The first state's variance, which Beta-Gamma filtering keeps in units of σ²."""
        return 1.0 if self.variance_discount is None else PRIOR_DF / PRIOR_SQUARES

    def innovation(self, covariance: Array) -> Array:
        step = np.empty_like(covariance)
        kernels.innovation(covariance, self.drift, self.blocks, self.prior, step)
        return step

    def retention(self, steps: Array) -> Array:
        """The share of what is known about the variance that outlasts so many steps."""
        discount = self.variance_discount or 1.0
        return np.maximum(discount**steps, min(discount, _LEAST_RETENTION))


@dataclass(frozen=True, eq=False)
class Problem:
    """A training window as the sampler sees it."""

    #: Observed sizes (time, site): censored under `threshold`, NaN where missing.
    sizes: Array
    threshold: float
    #: Covariates (time, coefficient, site) and the ensemble variance (time, site).
    design: Array
    spread: Array
    distances: Array
    #: Time steps since the date before.
    steps: Array
    evolution: Evolution
    #: The fields of `Statics` that are estimated.
    free: tuple[str, ...]

    @cached_property
    def censored(self) -> Array:
        return self.sizes < self.threshold

    @cached_property
    def missing(self) -> Array:
        return np.isnan(self.sizes)

    @cached_property
    def hidden(self) -> Array:
        return np.ascontiguousarray(np.argwhere(self.censored | self.missing))

    @cached_property
    def hidden_flat(self) -> Array:
        return np.flatnonzero(self.censored | self.missing)

    @cached_property
    def _levels(self) -> tuple[Array, Array]:
        """Readings repeat, so each distinct one is transformed once."""
        anchors = np.where(self.missing, 1.0, np.maximum(self.sizes, self.threshold))
        levels, index = np.unique(anchors, return_inverse=True)
        return levels, index.reshape(anchors.shape)

    def transformed(self, power: float) -> Array:
        """The latent field where observed, its bound where censored, and 0 where missing."""
        levels, index = self._levels
        return boxcox(levels, power).take(index)

    @cached_property
    def log_sizes(self) -> float:
        """Times λ − 1, this is the log Jacobian of the transform."""
        return float(np.log(self.sizes[self.sizes >= self.threshold]).sum())

    @cached_property
    def retention(self) -> Array:
        return self.evolution.retention(self.steps)

    @cached_property
    def df(self) -> Array:
        """The degrees of freedom of the Beta-Gamma precision after each date."""
        counts = np.full(len(self.steps), float(len(self.distances)))
        return kernels.discounted_sums(PRIOR_DF, self.retention, counts)

    @cached_property
    def typical_range(self) -> float:
        """The prior mean, at which correlation falls to 0.05 over half the largest distance."""
        return max(float(self.distances.max()) / 6, 1.0)

    @cached_property
    def typical_spread(self) -> float:
        return max(float(self.spread.mean()), 1e-9)

    def statics(self, point: Array) -> Statics:
        """The parameters that an unconstrained vector stands for."""
        values = {
            name: float(_LIMITS[name] * expit(u) if name in _LIMITS else np.exp(u))
            for name, u in zip(self.free, point, strict=True)
        }
        if "slope" in values:
            # β₀ and β₁ trade off along a curved ridge; their total and their ratio do not.
            values["base"] /= 1 + values["slope"]
            values["slope"] *= values["base"] / self.typical_spread
        return replace(Statics(1.0, self.typical_range), **values)

    def point(self, statics: Statics) -> Array:
        """The inverse of `statics`."""
        values = {name: getattr(statics, name) for name in self.free}
        if "slope" in values:
            values["slope"] *= self.typical_spread / statics.base
            values["base"] *= 1 + values["slope"]
        return np.array(
            [logit(v / _LIMITS[n]) if n in _LIMITS else np.log(v) for n, v in values.items()]
        )

    def log_prior(self, statics: Statics) -> float:
        """The prior density of the unconstrained vector, up to a constant."""
        squares = (statics.power - 1) ** 2 + statics.base**2 + statics.slope**2
        total = -squares / PRIOR_VARIANCE / 2
        total -= 3 * np.log(statics.range) + self.typical_range / statics.range
        for name in self.free:
            value = getattr(statics, name)
            total += np.log(value * (1 - value / _LIMITS.get(name, np.inf)))
        return float(total)


@dataclass(frozen=True, eq=False)
class Filtered:
    """The filter's pass over one completed latent field."""

    means: Array
    #: The Beta-Gamma precision's sum of squares after each date, if there is one.
    squares: Array | None
    #: The log density of the field, Jacobian included.
    log_likelihood: float


class System:
    """All of the filter that depends on the static parameters but not on the hidden values."""

    def __init__(self, problem: Problem, point: Array) -> None:
        self.problem, self.point = problem, point
        self.statics = statics = problem.statics(point)
        self.transformed = problem.transformed(statics.power)
        correlation = np.exp(problem.distances * (-1 / statics.range))
        correlation *= 1 - max(statics.nugget, _JITTER)
        np.fill_diagonal(correlation, 1)
        factor = np.linalg.cholesky(correlation)
        self._whitener = dtrtri(factor.T)[0]
        self.widths = statics.widths(problem.spread)
        design = problem.design * (1 / self.widths)[:, None]
        columns = design.reshape(-1, len(factor)).T
        whitened = dtrmm(1.0, self._whitener, columns, trans_a=True, overwrite_b=True)
        self._design = whitened.T.reshape(design.shape)
        evolution = problem.evolution
        self.covariances, self._innovations, self._precisions, log_ratio = (
            kernels.filter_covariances(
                kernels.gram(self._design),
                problem.steps,
                evolution.drift,
                evolution.blocks,
                evolution.prior,
            )
        )
        log_root = len(design) * np.log(factor.diagonal()).sum() + np.log(self.widths).sum()
        self._constant = (statics.power - 1) * problem.log_sizes - log_root - log_ratio / 2
        self._constant -= problem.sizes.size / 2 * np.log(2 * np.pi)
        self.log_prior = problem.log_prior(statics)

    @cached_property
    def inverse_correlation(self) -> Array:
        return self._whitener @ self._whitener.T

    @cached_property
    def backward(self) -> tuple[Array, Array]:
        return kernels.backward_terms(self.covariances, self._innovations, self._precisions)

    def filter(self, offsets: Array) -> Filtered:
        """Filter the field that is `offsets` away from `transformed`."""
        problem = self.problem
        latent = ((self.transformed + offsets) / self.widths) @ self._whitener
        means, errors = kernels.filter_means(self._design, latent, self.covariances)
        if problem.evolution.variance_discount is None:
            return Filtered(means, None, self._constant - errors.sum() / 2)
        squares = kernels.discounted_sums(PRIOR_SQUARES, problem.retention, errors)
        earlier = problem.retention * np.append(PRIOR_SQUARES, squares[:-1])
        after, before = problem.df / 2, (problem.df - len(problem.distances)) / 2
        student = gammaln(after) - after * np.log(squares / 2)
        student -= gammaln(before) - before * np.log(earlier / 2)
        return Filtered(means, squares, self._constant + student.sum())

    def sample_states(self, filtered: Filtered, rng: np.random.Generator) -> tuple[Array, Array]:
        """Backward sampling: the coefficients (time, p) and σ (time,), which is 1 under β."""
        sigma = np.ones(len(filtered.means))
        if filtered.squares is not None:
            retention = np.append(self.problem.retention[1:], 0.0)
            shocks = rng.gamma((1 - retention) * self.problem.df / 2, 2 / filtered.squares)
            precision = kernels.discounted_sums(0.0, retention[::-1].copy(), shocks[::-1].copy())
            sigma = precision[::-1] ** -0.5
        noise = rng.standard_normal(filtered.means.shape) * sigma[:, None]
        return kernels.sample_backward(filtered.means, *self.backward, noise), sigma
