"""A Student t copula: on some days the errors are large everywhere, and on others small."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import cholesky, solve_triangular
from scipy.special import gammaincinv, gammaln, ndtr, stdtrit

from fieldcast.data.training import Training
from fieldcast.dependence.base import Dependence, PastScores
from fieldcast.dependence.copula import FittedCopula, Scores
from fieldcast.geo.sites import Sites
from fieldcast.geostat.censored import latent_semivariances
from fieldcast.geostat.covariance import Correlation
from fieldcast.geostat.nested import NestedCorrelation, PairClasses, fit_nested, heights
from fieldcast.geostat.simulation import simulate
from fieldcast.geostat.variogram import thinned
from fieldcast.margins.base import FittedMargin, Parameter
from fieldcast.support.arrays import Array
from fieldcast.support.progress import checkpoint
from fieldcast.support.settings import setting

DEGREES = (4.0, 6.0, 9.0, 13.0, 20.0, 30.0, 50.0, 100.0)
_MOST_SITES, _SITES_IN_LIKELIHOOD = 600, 150
_NORMAL_GRID = np.linspace(-7, 7, 141)


def _student_grid(df: float) -> Array:
    """The values of a Student t whose normal scores are `_NORMAL_GRID`."""
    return -np.sign(_NORMAL_GRID) * stdtrit(df, ndtr(-np.abs(_NORMAL_GRID)))


@dataclass(frozen=True, eq=False)
class FittedStudentCopula(FittedCopula):
    correlation: NestedCorrelation
    #: Infinite for a Gaussian copula.
    df: float
    notices: tuple[str, ...] = ()

    def gaussian_fields(self, sites: Sites, size: int, rng: np.random.Generator) -> Scores:
        model = self.correlation
        lift = model.km_per_metre * heights(sites)
        smooth = np.sqrt(model.shared) * rng.standard_normal((size, 1)) + np.zeros(len(sites))
        for share, length in zip(model.shares, model.ranges, strict=True):
            checkpoint()
            if share > 0:
                smooth += np.sqrt(share) * simulate(
                    sites, Correlation(length), size, rng, lift=lift
                )
        return Scores(smooth, smooth + np.sqrt(model.nugget) * rng.standard_normal(smooth.shape))

    def normal_scores(self, sites: Sites, components: Array, rng: np.random.Generator) -> Scores:
        gaussian = self.gaussian_fields(sites, len(components), rng)
        calm = rng.random((len(gaussian.whole), 1))
        return Scores(self.scaled(gaussian.smooth, calm), self.scaled(gaussian.whole, calm))

    def scaled(self, gaussian: Array, calm: Array) -> Array:
        """Normal scores for scales given as chances `calm`, which several leads can share."""
        if np.isinf(self.df):
            return gaussian
        daily_scale = np.sqrt(self.df / (2 * gammaincinv(self.df / 2, calm)))
        return np.interp(daily_scale * gaussian, _student_grid(self.df), _NORMAL_GRID)

    def parameters(self) -> list[Parameter]:
        model = self.correlation
        found = [Parameter("Share of the variance", model.nugget, member="Nugget")]
        for name, share, length in zip(("Short", "Long"), model.shares, model.ranges, strict=False):
            found.append(Parameter("Share of the variance", share, member=f"{name} range"))
            found.append(Parameter(f"{name} range", float(length), "km"))
        found.append(Parameter("Share of the variance", model.shared, member="All sites"))
        found.append(Parameter("Distance for 100 m of height", 100 * model.km_per_metre, "km"))
        if np.isfinite(self.df):
            found.append(Parameter("Degrees of freedom of the copula", self.df))
        return found


def _degrees_of_freedom(scores: Array, correlation: Array) -> float:
    """By maximum likelihood, from normal scores (date, site) with this correlation matrix."""
    degrees = np.array(DEGREES)
    grids = [_student_grid(df) for df in DEGREES]
    # A little more nugget keeps two near sites that differ from deciding the matter alone.
    matrix = 0.97 * correlation + 0.03 * np.eye(len(correlation))
    gaussian, student = 0.0, np.zeros(len(degrees))
    for field in scores:
        if (size := len(seen := np.flatnonzero(np.isfinite(field)))) < 2:
            continue
        z = field[seen]
        t = np.array([np.interp(z, _NORMAL_GRID, grid) for grid in grids])
        factor = cholesky(matrix[np.ix_(seen, seen)], lower=True, check_finite=False)
        squares = (solve_triangular(factor, np.vstack([z, t]).T, lower=True) ** 2).sum(axis=0)
        gaussian += (z @ z - squares[0]) / 2
        student += gammaln((degrees + size) / 2) + (size - 1) * gammaln(degrees / 2)
        student -= size * gammaln((degrees + 1) / 2)
        student -= (degrees + size) / 2 * np.log1p(squares[1:] / degrees)
        student += (degrees + 1) / 2 * np.log1p(t**2 / degrees[:, None]).sum(axis=1)
    return DEGREES[student.argmax()] if student.max() > gaussian + 1 else np.inf


@dataclass(frozen=True)
class StudentCopula(Dependence):
    df: float | None = setting(None, "Degrees of freedom", kind=float, low=2, high=1000)

    def fit(self, training: Training, margin: FittedMargin) -> FittedStudentCopula:
        past = PastScores.of(training, margin)
        chosen = _best_observed(past.scores, _MOST_SITES)
        sites, scores = training.sites.take(chosen), past.scores[:, chosen]
        classes = PairClasses(sites, np.isfinite(scores))
        if not len(classes.km):
            notice = "No two sites reported together, so errors are taken as independent."
            return FittedStudentCopula(NestedCorrelation(), np.inf, (notice,))
        if past.is_censored:
            thresholds = past.thresholds[:, chosen]
            semivariances = latent_semivariances(scores, thresholds, classes.semivariances)
            # Dry reports hide how large a day's errors were.
            return FittedStudentCopula(fit_nested(classes, semivariances), self.df or np.inf)
        scores = scores / max(float(np.sqrt(np.nanmean(scores**2))), 1e-12)
        model = fit_nested(classes, classes.semivariances(scores))
        few = _best_observed(scores, _SITES_IN_LIKELIHOOD)
        df = self.df or _degrees_of_freedom(scores[:, few], model.matrix(sites.take(few)))
        return FittedStudentCopula(model, df)


def _best_observed(scores: Array, most: int) -> Array:
    """Positions of at most so many sites, drawn from those that report regularly."""
    counts = np.isfinite(scores).sum(axis=0)
    if len(counts) <= most:
        return np.arange(len(counts))
    regular = np.flatnonzero(counts >= np.median(counts) / 2)
    return regular[thinned(len(regular), most)]
