"""Data drawn from the dynamic models by dense algebra that shares nothing with the filter."""

from dataclasses import replace

import numpy as np
from scipy.special import inv_boxcox

from fieldcast.dynamic.inference import run_mcmc
from fieldcast.dynamic.posterior import Evolution, Problem, Statics

BLOCKS = np.array([0, 1, 1])
DRIFT = 1 / np.array([0.9, 0.95, 0.95]) - 1
SPATIAL = Statics(power=0.5, range=80.0, nugget=0.3)
BY_SPREAD = replace(SPATIAL, base=0.04, slope=0.3)
MODELS = {
    "dgop": (Evolution(DRIFT, BLOCKS, 1.0), SPATIAL),
    "dgop-drifting-variance": (Evolution(DRIFT, BLOCKS, 0.9), SPATIAL),
    "stemos": (Evolution(DRIFT, BLOCKS, None), BY_SPREAD),
    "semos": (Evolution(0 * DRIFT, BLOCKS, None), BY_SPREAD),
}


def layout(model, rng, *, times, sites):
    """A problem with random places and covariates, and positive noise for observations."""
    evolution = MODELS[model][0]
    places = rng.uniform(0, 400, (sites, 2))
    design = rng.standard_normal((times, 3, sites))
    design[:, 0] = 1
    spread_skill = ("base", "slope") if evolution.variance_discount is None else ()
    return Problem(
        sizes=rng.gamma(4, 0.3, (times, sites)),
        threshold=1e-6,
        design=design,
        spread=rng.exponential(0.2, (times, sites)),
        distances=np.linalg.norm(places[:, None] - places, axis=2),
        steps=np.ones(times),
        evolution=evolution,
        free=("power", "range", "nugget", *spread_skill),
    )


def dense_covariances(problem, statics):
    """Σ and W at each time, in units of σ², from the textbook Kalman recursion."""
    evolution = problem.evolution
    correlation = (1 - statics.nugget) * np.exp(-problem.distances / statics.range)
    np.fill_diagonal(correlation, 1)
    widths = np.sqrt(statics.base + statics.slope * problem.spread)
    errors = widths[:, :, None] * correlation * widths[:, None]
    rates = evolution.drift * (evolution.blocks[:, None] == evolution.blocks)
    state, innovations = evolution.prior * np.eye(len(rates)), []
    for design, error, steps in zip(problem.design, errors, problem.steps, strict=True):
        innovations.append(steps * rates * state)
        state = state + innovations[-1]
        gain = state @ design @ np.linalg.inv(design.T @ state @ design + error)
        state = state - gain @ design.T @ state
    return errors, np.array(innovations)


def simulate(model, rng, *, times=25, sites=10, from_prior=False):
    """A problem with a fifth of its values censored and a twentieth missing, and its truth."""
    problem = layout(model, rng, times=times, sites=sites)
    evolution, statics = MODELS[model]
    if from_prior:
        # A small run says little about these two, so a fixed truth would be covered too often.
        length = problem.distances.max() / 6 / rng.gamma(2)
        statics = replace(statics, range=length, nugget=rng.random())
    errors, innovations = dense_covariances(problem, statics)
    discount = evolution.variance_discount
    variance, df = (1.0 if discount is None else 0.1), sites + 2.0
    # The priors presume what a fit arranges: uncensored sizes with a geometric mean near 1.
    state, latent = np.array([-0.15, 0.3, -0.1]), np.empty((times, sites))
    for t in range(times):
        if t:
            if discount is not None and discount < 1:
                variance *= discount / rng.beta(discount * df / 2, (1 - discount) * df / 2)
                df = discount * df + sites
            state = rng.multivariate_normal(state, variance * innovations[t])
        latent[t] = rng.multivariate_normal(state @ problem.design[t], variance * errors[t])
    sizes = np.nan_to_num(inv_boxcox(latent, statics.power))
    threshold = max(np.quantile(sizes, 0.2), 1e-3)
    sizes[sizes < threshold] = 0
    sizes[rng.random(sizes.shape) < 0.05] = np.nan
    truth = {name: getattr(statics, name) for name in problem.free}
    truth |= {} if discount is None else {"variance": variance}
    return replace(problem, sizes=sizes, threshold=threshold), truth, state


def coverage(model, *, runs, iterations, level=0.9):
    """For each parameter, whether each run's interval held the truth; and the acceptance rates."""
    hits, acceptance = {}, []
    for seed in range(runs):
        problem, truth, state = simulate(model, np.random.default_rng(seed), from_prior=True)
        run = run_mcmc(problem, chains=1, iterations=iterations, seed=seed)
        draws = {name: run.kept(name) for name in truth}
        for index, value in enumerate(state):
            truth[f"theta{index}"], draws[f"theta{index}"] = value, run.paths.states[:, -1, index]
        for name, value in truth.items():
            low, high = np.quantile(draws[name], [(1 - level) / 2, (1 + level) / 2])
            hits.setdefault(name, []).append(low <= value <= high)
        acceptance.append(run.acceptance)
    return hits, acceptance
