"""The settings of DGOP, STEMOS and SEMOS, and how they are fitted."""

from dataclasses import dataclass, replace

import numpy as np

from fieldcast.data.training import Training
from fieldcast.dependence.model import Estimator
from fieldcast.dynamic.covariates import BLOCKS, COSINE, Covariates
from fieldcast.dynamic.fitted import DynamicModel, convergence_warning
from fieldcast.dynamic.inference import Draw, Run, estimate_statics, filter_forward, run_mcmc
from fieldcast.dynamic.posterior import Evolution, Problem, Statics
from fieldcast.dynamic.prediction import Predictive
from fieldcast.dynamic.window import HOUR, Window
from fieldcast.support.arrays import Array, stream
from fieldcast.support.caching import Memo
from fieldcast.support.settings import setting

QUICK, MCMC = "quick", "mcmc"
#: Each likelihood factors a matrix of sites by sites. Quick mode's search needs hundreds.
MOST_SITES = 1000
_MOST_SITES_IN_SEARCH = 400
_REFITS_PER_WINDOW = 4
_PAPERS_DISCOUNT, _PAPERS_CYCLE_DISCOUNT = 0.99, 0.95
#: At the paper's 59 stations its discounts remember over 1,000 observations. A smaller network
#: must look further back to keep as many.
_LEAST_MEMORY = 1000

#: What quick mode estimates now and then: the covariates, the free parameters and their values.
_Anchor = tuple[Covariates, tuple[str, ...], Statics]

_anchors: Memo[_Anchor] = Memo()
_models: Memo[DynamicModel] = Memo()


def _time_step(times: Array) -> np.timedelta64:
    gaps = np.sort(np.diff(times))
    return gaps[(len(gaps) - 1) // 2] if len(gaps) else 24 * HOUR


@dataclass(frozen=True)
class DynamicEstimator(Estimator):
    """A censored Box-Cox Gaussian field whose mean is a dynamic regression."""

    mode: str = setting(QUICK, "Quick mode or full MCMC", choices=(QUICK, MCMC))
    threshold: float | None = setting(None, "Censoring point c", kind=float)
    lag: int = setting(0, "Lag of the observation (hours; 0 is the latest)", low=0, high=720)
    nugget: bool = setting(True, "Estimate a nugget")
    refit: int | None = setting(None, "Dates between quick-mode estimates", kind=int, low=1)
    iterations: int = setting(4000, "MCMC iterations per chain", low=100, high=1_000_000)
    chains: int = setting(2, "MCMC chains", low=1, high=16)
    seed: int = setting(0, "Seed of the fit", low=0)

    def _evolution(self, kept: Array, sites: int) -> Evolution:
        """The evolution of the covariates at these positions of `covariates.NAMES`."""
        return Evolution(np.zeros(len(kept)), BLOCKS[kept], None)

    def fit(self, training: Training) -> DynamicModel:
        window = Window.of(training, lag=self.lag)
        if self.mode == MCMC:
            return _models.get((self, window.fingerprint), lambda: self._fit_mcmc(window))
        # Counting from the start of the archive gives each date the same anchor in any run.
        size = len(window.times)
        every = self.refit or max(1, size // _REFITS_PER_WINDOW)
        back = (len(training.history().times) - size) % every
        earlier = Window.of(training, lag=self.lag, back=back) if back else window
        return _models.get(
            (self, window.fingerprint, earlier.fingerprint),
            lambda: self._fit_quick(window, earlier, every),
        )

    def _fit_mcmc(self, window: Window) -> DynamicModel:
        covariates = Covariates.of(window, threshold=self.threshold, lag=self.lag)
        free = self._free(window, covariates)
        problem = self._problem(window.thinned(MOST_SITES), covariates, free)
        run = run_mcmc(problem, chains=self.chains, iterations=self.iterations, seed=self.seed)
        return self._model(window, covariates, problem, run.draws, run, convergence_warning(run))

    def _fit_quick(self, window: Window, earlier: Window, every: int) -> DynamicModel:
        key = self, earlier.fingerprint
        covariates, free, statics = _anchors.get(key, lambda: self._anchor(earlier))
        problem = self._problem(window.thinned(MOST_SITES), covariates, free)
        draw = filter_forward(problem, statics, stream(self.seed, "filter", window.times[-1]))
        when = "for each issue time" if every == 1 else f"every {every} dates"
        notice = (
            f"Quick mode: static parameters are estimated {when} and the states are filtered "
            "forward. The mode 'mcmc' gives the full posterior."
        )
        return self._model(window, covariates, problem, (draw,), None, notice)

    def _anchor(self, window: Window) -> _Anchor:
        covariates = Covariates.of(window, threshold=self.threshold, lag=self.lag)
        free = self._free(window, covariates)
        problem = self._problem(window.thinned(_MOST_SITES_IN_SEARCH), covariates, free)
        return covariates, free, estimate_statics(problem, stream(self.seed, "mode"))[0]

    def _free(self, window: Window, covariates: Covariates) -> tuple[str, ...]:
        """The static parameters that this model has and this window can inform."""
        spatial = len(window.sites) > 1
        evolution = self._evolution(np.array(covariates.kept), len(window.sites))
        by_spread = evolution.variance_discount is None
        present = {
            "power": True,
            "range": spatial,
            "nugget": spatial and self.nugget,
            "base": by_spread,
            "slope": by_spread and covariates.usual_spread > 1e-12,
        }
        return tuple(name for name, is_free in present.items() if is_free)

    def _problem(self, window: Window, covariates: Covariates, free: tuple[str, ...]) -> Problem:
        times, scale = window.times, covariates.scale
        rows = covariates.rows(times, window.issued, window.forecast, window.sites, window.reports)
        return Problem(
            sizes=np.ascontiguousarray(scale.size(window.observation)),
            threshold=scale.threshold,
            design=rows.design,
            spread=np.ascontiguousarray(rows.spread),
            distances=window.sites.distances(),
            steps=np.append(1.0, np.diff(times) / _time_step(times)),
            evolution=self._evolution(np.array(covariates.kept), len(window.sites)),
            free=free,
        )

    @staticmethod
    def _model(
        window: Window,
        covariates: Covariates,
        problem: Problem,
        draws: tuple[Draw, ...],
        run: Run | None,
        notice: str | None,
    ) -> DynamicModel:
        notices = [notice] if notice else []
        if covariates.dropped:
            notices.append(
                f"Covariates left out, because the training window cannot support them: "
                f"{', '.join(covariates.dropped)}."
            )
        if "base" in problem.free and "slope" not in problem.free:
            notices.append("The forecasts have no ensemble spread, so the variance is β₀ alone.")
        if len(window.sites) > MOST_SITES:
            notices.append(
                f"The model is fitted to {MOST_SITES:,} of the sites and applied to all."
            )
        step = _time_step(window.times)
        predictive = Predictive(draws, covariates, problem.evolution, window.reports, step)
        return DynamicModel(predictive, problem, window.times, run, tuple(notices))


@dataclass(frozen=True)
class SEMOS(DynamicEstimator):
    """Static coefficients, and a variance that grows with the ensemble's."""


@dataclass(frozen=True)
class STEMOS(DynamicEstimator):
    """Drifting coefficients, and a variance that grows with the ensemble's."""

    discount: float | None = setting(
        None, "Discount factor of the coefficients", kind=float, low=0.5, high=1
    )
    cycle_discount: float | None = setting(
        None, "Discount factor of the daily cycle", kind=float, low=0.5, high=1
    )

    def _evolution(self, kept: Array, sites: int) -> Evolution:
        least = 1 - sites / _LEAST_MEMORY
        regression = self.discount or max(_PAPERS_DISCOUNT, least)
        cycle = self.cycle_discount or max(_PAPERS_CYCLE_DISCOUNT, least)
        return Evolution(1 / np.where(kept >= COSINE, cycle, regression) - 1, BLOCKS[kept], None)


@dataclass(frozen=True)
class DGOP(STEMOS):
    """Drifting coefficients, and one variance for all sites that may drift too."""

    variance_discount: float = setting(1.0, "Discount factor δ* of the variance", low=0.001, high=1)

    def _evolution(self, kept: Array, sites: int) -> Evolution:
        return replace(super()._evolution(kept, sites), variance_discount=self.variance_discount)
