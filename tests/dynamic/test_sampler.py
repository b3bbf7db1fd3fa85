import threading

import numpy as np
import pytest
from scipy import stats
from scipy.signal import lfilter
from scipy.special import boxcox

from fieldcast.dynamic import kernels
from fieldcast.dynamic.convergence import effective_size, r_hat
from fieldcast.dynamic.inference import estimate_statics, run_mcmc
from fieldcast.dynamic.posterior import Evolution, Problem
from fieldcast.dynamic.sampler import Chain
from fieldcast.support.errors import Cancelled
from fieldcast.support.progress import watch
from tests.dynamic.truth import MODELS, coverage, simulate


@pytest.mark.parametrize("model", MODELS)
def test_posterior_covers_the_truth_at_the_stated_rate(model):
    hits, acceptance = coverage(model, runs=18, iterations=600, level=0.8)
    # About 135 intervals: 80% give or take 4. The benchmark repeats this with many more runs.
    assert 0.68 <= np.mean(list(hits.values())) <= 0.92
    assert min(np.mean(own) for own in hits.values()) >= 0.5
    assert np.mean(acceptance) == pytest.approx(0.234, abs=0.03)


def test_chain_matches_a_posterior_summed_on_a_grid():
    sizes = np.random.default_rng(0).gamma(3, 0.33, (80, 1))
    sizes[::20] = np.nan
    seen, threshold = sizes[np.isfinite(sizes)], 0.55
    axes = np.linspace(0.01, 1.99, 50), np.linspace(0.05, 0.8, 50), np.linspace(-0.5, 0.4, 30)
    power, variance, mean = np.meshgrid(*axes, indexing="ij")
    latent = stats.norm(mean, np.sqrt(variance))
    density = (seen < threshold).sum() * latent.logcdf(boxcox(threshold, power))
    for size in seen[seen >= threshold]:
        density += latent.logpdf(boxcox(size, power)) + (power - 1) * np.log(size)
    weights = np.exp(density - ((power - 1) ** 2 + variance**2) / 20 - mean**2 / 2)

    static = Evolution(np.zeros(1), np.zeros(1, int), None)
    layout = np.ones((80, 1, 1)), np.zeros((80, 1)), np.zeros((1, 1)), np.ones(80)
    problem = Problem(sizes, threshold, *layout, static, ("power", "base"))
    run = run_mcmc(problem, chains=1, iterations=10_000, seed=0)
    for name, values in (("power", power), ("base", variance)):
        centre = np.average(values, weights=weights)
        width = np.average((values - centre) ** 2, weights=weights) ** 0.5
        assert run.kept(name).mean() == pytest.approx(centre, abs=0.15 * width)
        assert run.kept(name).std() == pytest.approx(width, rel=0.1)


def test_acceptance_settles_from_the_papers_first_proposal():
    rng = np.random.default_rng(0)
    problem, _, _ = simulate("stemos", rng)
    chain, accepted = Chain(problem, problem.point(MODELS["stemos"][1]), rng), []
    for _ in range(3000):
        accepted.append(chain.metropolis())
        chain.sweep()
    assert np.mean(accepted[:50]) < 0.15
    assert np.mean(accepted[1500:]) == pytest.approx(0.234, abs=0.03)


@pytest.mark.parametrize("model", ["dgop", "stemos"])
def test_quick_estimates_recover_the_truth(model):
    problem, truth, _ = simulate(model, np.random.default_rng(3), times=120, sites=30)
    statics, _ = estimate_statics(problem, np.random.default_rng(0))
    for name in problem.free:
        assert getattr(statics, name) == pytest.approx(truth[name], rel=0.25), name


@pytest.mark.parametrize("bound", [-8.0, -0.5, 0.7, np.inf])
def test_truncated_normal(bound):
    rng = np.random.default_rng(0)
    values = [kernels.normal_below(bound, rng) for _ in range(2000)]
    assert stats.kstest(values, stats.truncnorm(-np.inf, bound).cdf).pvalue > 0.01


def test_a_missing_value_is_drawn_given_its_neighbour():
    errors = np.tile([2.0, 0.0], (3000, 1))
    hidden = np.column_stack([np.arange(3000), np.ones(3000, int)])
    precision = np.linalg.inv([[1, 0.8], [0.8, 1]])
    kernels.redraw_hidden(
        errors, np.full(len(hidden), np.inf), hidden, precision, np.random.default_rng(0)
    )
    assert (errors[:, 0] == 2).all()
    assert stats.kstest(errors[:, 1], stats.norm(1.6, 0.6).cdf).pvalue > 0.01


def test_mcmc_reports_progress_and_stops_when_cancelled():
    problem, _, _ = simulate("dgop", np.random.default_rng(0))
    cancel, seen = threading.Event(), []

    def listen(fraction, text):
        seen.append(text)
        if fraction > 0:
            cancel.set()

    with watch(listen, cancel), pytest.raises(Cancelled):
        run_mcmc(problem, chains=2, iterations=100_000, seed=0)
    assert seen == ["Finding the posterior mode", "MCMC iteration 100 of 100,000"]


@pytest.mark.parametrize("memory", [0.0, 0.9])
def test_effective_size_of_an_autoregression(memory):
    chains = lfilter([1], [1, -memory], np.random.default_rng(0).standard_normal((4, 10_000)))
    assert effective_size(chains) == pytest.approx(40_000 * (1 - memory) / (1 + memory), rel=0.12)
    assert r_hat(chains) < 1.01


def test_r_hat_sees_a_shift_a_change_of_width_a_trend_and_a_stuck_chain():
    chains = np.random.default_rng(0).standard_normal((2, 1000))
    assert r_hat(chains + np.array([[0], [1]])) > 1.1
    assert r_hat(chains * np.array([[1], [4]])) > 1.1
    assert r_hat(chains[:1] + np.linspace(0, 3, 1000)) > 1.1
    assert r_hat(0 * chains) == np.inf
    assert effective_size(0 * chains) == 1
