"""The two ways to fit: quick mode and full MCMC."""

from dataclasses import dataclass, field
from itertools import combinations_with_replacement

import numpy as np
from scipy.optimize import minimize

from fieldcast.dynamic.posterior import Problem, Statics
from fieldcast.dynamic.sampler import FURTHEST, Chain
from fieldcast.support.arrays import Array, stream
from fieldcast.support.parallel import run_blocks
from fieldcast.support.progress import checkpoint, report

#: Posterior draws that a forecast mixes over, and paths of the states that are kept for display.
FORECAST_DRAWS = 48
PATHS = 400
WARM_UP_SHARE = 0.25
_EM_ROUNDS = 16
_SETTLING_SWEEPS, _AVERAGED_SWEEPS = 8, 16
_MOST_PATIENCE, _MOST_PATIENCE_IN_SEARCH = 10, 4
_WORK_PER_CHUNK = 3e8


@dataclass(frozen=True, eq=False)
class Draw:
    """Static parameters and the last state given them, which is all that a forecast needs."""

    statics: Statics
    mean: Array
    #: In units of `variance`, the estimate of σ² on `df` degrees of freedom.
    covariance: Array
    variance: float
    df: float
    #: The correlation of a site's errors one time step apart.
    persistence: float


@dataclass(frozen=True, eq=False)
class Paths:
    """Posterior draws of the coefficients (draw, time, p) and of σ (draw, time)."""

    states: Array
    sigma: Array


@dataclass(frozen=True, eq=False)
class Run:
    """What full MCMC leaves. Traces are (chain, iteration) and include the warm-up."""

    traces: dict[str, Array]
    accepted: Array
    warm_up: int
    draws: tuple[Draw, ...]
    paths: Paths

    def kept(self, name: str) -> Array:
        return self.traces[name][:, self.warm_up :]

    @property
    def acceptance(self) -> float:
        return float(self.accepted[:, self.warm_up :].mean())


def _draw_of(chain: Chain) -> Draw:
    problem, filtered = chain.problem, chain.filtered
    df = np.inf if filtered.squares is None else float(problem.df[-1])
    variance = 1.0 if filtered.squares is None else float(filtered.squares[-1] / df)
    pairs = ~(problem.missing[1:] | problem.missing[:-1]) & (problem.steps[1:, None] < 1.5)
    now, before = chain.errors[1:][pairs], chain.errors[:-1][pairs]
    persistence = float(np.clip(2 * now @ before / (now @ now + before @ before + 1), 0, 0.99))
    last = filtered.means[-1].copy(), chain.system.covariances[-1].copy()
    return Draw(chain.system.statics, *last, variance, df, persistence)


def _patience(problem: Problem) -> int:
    """How many times longer than usual to sweep: the more is hidden, as in rain, the slower."""
    seen = 1 - len(problem.hidden) / problem.sizes.size
    return min(round(seen**-1.5), _MOST_PATIENCE)


def _first_guess(problem: Problem) -> Array:
    variance = max(float(np.var(problem.transformed(0.6)[~problem.missing])) / 2, 1e-3)
    slope = min(variance / 4 / problem.typical_spread, 1.0)
    return problem.point(Statics(0.6, problem.typical_range, 0.4, variance, slope))


def _maximise(chain: Chain) -> None:
    count = chain.problem.sizes.size

    def loss(point: Array) -> float:
        checkpoint()
        return min(-chain.log_posterior_at(point) / count, 1e6)

    start = chain.system.point
    bounds = [(1 - FURTHEST, FURTHEST - 1)] * len(start)
    options = {"maxiter": 12, "ftol": 0.05 / count, "eps": 1e-6}
    chain.climb(minimize(loss, start, method="L-BFGS-B", bounds=bounds, options=options).x)


def _laplace_factor(chain: Chain) -> Array:
    """A factor of the covariance that the curvature at the chain's parameters implies."""
    point, step = chain.system.point, 1e-3
    moves = step * np.eye(len(point))
    single = [chain.log_posterior_at(point + move) for move in moves]
    curvature = np.empty_like(moves)
    for i, j in combinations_with_replacement(range(len(point)), 2):
        both = chain.log_posterior_at(point + moves[i] + moves[j])
        curvature[i, j] = curvature[j, i] = single[i] + single[j] - both - chain.log_posterior
    values, vectors = np.linalg.eigh(np.nan_to_num(curvature / step**2, posinf=0, neginf=0))
    return vectors / np.sqrt(np.maximum(np.abs(values), 1.0))


def _newton_step(chain: Chain, factor: Array) -> None:
    point, step = chain.system.point, 1e-3
    rises = [chain.log_posterior_at(point + step * axis) - chain.log_posterior for axis in factor.T]
    move = factor @ np.nan_to_num(np.array(rises) / step, neginf=0)
    move /= max(1.0, np.abs(move).max())
    for share in (1, 0.4, 0.1):
        if chain.climb(point + share * move):
            return


def estimate_statics(problem: Problem, rng: np.random.Generator) -> tuple[Statics, Array]:
    """The posterior mode by stochastic EM, and a factor of a rough covariance around it."""
    chain = Chain(problem, _first_guess(problem), rng)
    patience, points = _patience(problem), []
    rounds = _EM_ROUNDS * min(patience, _MOST_PATIENCE_IN_SEARCH)
    chain.sweep(patience)
    _maximise(chain)
    for done in range(rounds):
        checkpoint()
        chain.sweep(2 * patience)
        if done % (rounds // 2) == 0:
            factor = _laplace_factor(chain)
        _newton_step(chain, factor)
        points.append(chain.system.point)
    return problem.statics(np.mean(points[rounds // 2 :], axis=0)), factor


def _settled(problem: Problem, statics: Statics, rng: np.random.Generator) -> Chain:
    chain = Chain(problem, problem.point(statics), rng)
    chain.sweep(_SETTLING_SWEEPS * _patience(problem))
    return chain


def filter_forward(problem: Problem, statics: Statics, rng: np.random.Generator) -> Draw:
    """The last state for fixed static parameters, pooled over imputations of the hidden values."""
    chain, draws = _settled(problem, statics, rng), []
    for _ in range(_AVERAGED_SWEEPS):
        chain.sweep(_patience(problem))
        draws.append(_draw_of(chain))
    means = np.array([draw.mean for draw in draws])
    variance = float(np.mean([draw.variance for draw in draws]))
    persistence = float(np.mean([draw.persistence for draw in draws]))
    last = draws[-1]
    covariance = last.covariance + np.cov(means.T) / variance
    return Draw(last.statics, means.mean(axis=0), covariance, variance, last.df, persistence)


def smooth(problem: Problem, statics: Statics, rng: np.random.Generator) -> Paths:
    """Paths of the states for fixed static parameters."""
    chain, states, sigma = _settled(problem, statics, rng), [], []
    for _ in range(PATHS):
        checkpoint()
        chain.sweep()
        states.append(chain.states)
        sigma.append(chain.sigma)
    return Paths(np.array(states), np.array(sigma))


@dataclass(eq=False)
class _Recorder:
    """Runs a chain and keeps its trace, and its state at the chosen iterations."""

    chain: Chain
    for_draws: set[int]
    for_paths: set[int]
    rows: list[list[float]] = field(default_factory=list)
    accepted: list[bool] = field(default_factory=list)
    draws: list[Draw] = field(default_factory=list)
    paths: list[tuple[Array, Array]] = field(default_factory=list)

    def advance(self, stop: int) -> None:
        chain = self.chain
        for iteration in range(len(self.rows), stop):
            self.accepted.append(chain.metropolis())
            chain.sweep()
            statics = [getattr(chain.system.statics, name) for name in chain.problem.free]
            self.rows.append([*statics, chain.sigma[-1] ** 2])
            if iteration in self.for_draws:
                self.draws.append(_draw_of(chain))
            if iteration in self.for_paths:
                self.paths.append((chain.states, chain.sigma))


def run_mcmc(problem: Problem, *, chains: int, iterations: int, seed: int) -> Run:
    """Several chains from starts scattered around the mode. Reports its progress."""
    report(0, "Finding the posterior mode")
    statics, factor = estimate_statics(problem, stream(seed, "mode"))
    mode = problem.point(statics)
    warm_up = int(WARM_UP_SHARE * iterations)

    def spaced(total: int) -> set[int]:
        return set(np.linspace(iterations - 1, warm_up, -(-total // chains)).astype(int).tolist())

    recorders = []
    for number in range(chains):
        rng = stream(seed, "chain", number)
        start = mode + np.clip(4 * factor @ rng.standard_normal(len(mode)), -2, 2)
        chain = _settled(problem, problem.statics(start), rng)
        chain.factor = 2.4 / np.sqrt(len(mode)) * factor
        recorders.append(_Recorder(chain, spaced(FORECAST_DRAWS), spaced(PATHS)))

    sites = len(problem.distances)
    work = (problem.design.size + sites**2) * sites
    chunk = int(np.clip(_WORK_PER_CHUNK // work, 1, 100))
    for start in range(0, iterations, chunk):
        stop = min(start + chunk, iterations)

        def advance(first: int, last: int, stop: int = stop) -> None:
            for recorder in recorders[first:last]:
                recorder.advance(stop)

        run_blocks(advance, chains, work=work * chunk)
        report(stop / iterations, f"MCMC iteration {stop:,} of {iterations:,}")

    columns = np.array([recorder.rows for recorder in recorders]).transpose(2, 0, 1)
    traces = dict(zip(problem.free, columns[:-1], strict=True))
    if problem.evolution.variance_discount is not None:
        traces["variance"] = columns[-1]
    states, sigma = zip(*(path for r in recorders for path in r.paths), strict=True)
    return Run(
        traces,
        np.array([recorder.accepted for recorder in recorders]),
        warm_up,
        tuple(draw for recorder in recorders for draw in recorder.draws),
        Paths(np.array(states), np.array(sigma)),
    )
