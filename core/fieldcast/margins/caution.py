"""Leaning toward the raw ensemble where a fit rests on too little, or is far from what it saw.

The two forecasts' quantiles are averaged. Without this, a fit to a dry spell turned members of
10 mm into 345 mm.
"""

from dataclasses import KW_ONLY, dataclass
from typing import ClassVar

import numpy as np

from fieldcast.data.case import Case
from fieldcast.data.training import Training
from fieldcast.distributions import Censored, Distribution, Empirical
from fieldcast.distributions.combined import Amended
from fieldcast.distributions.curve import QuantileCurve
from fieldcast.margins.base import OFTEN_DRY, FittedMargin, Margin
from fieldcast.support.arrays import Array, finite_mean, finite_variance, ratio
from fieldcast.support.settings import setting

#: With fewer cases than this for each coefficient, a fit has to show that it beats chance.
CASES_PER_COEFFICIENT = 10
_MOST_WINDOWS = 16


def _ensemble_mean(forecast: Array) -> Array:
    return finite_mean(forecast, axis=1)[:, None]


TOO_LITTLE = (
    f"The training holds fewer than {CASES_PER_COEFFICIENT} informative cases for each "
    "coefficient, so the forecast leans toward the raw ensemble."
)
FAR_OUTSIDE = (
    "At some sites the members lie far outside anything in the training, so the forecast there "
    "leans toward the raw ensemble."
)


@dataclass(frozen=True)
class Caution:
    """What a fit has seen, and so how much weight the raw ensemble gets at each site."""

    #: The range of the ensemble mean in training.
    low: float
    high: float
    #: The least and the greatest observation in training.
    observed: tuple[float, float]
    #: The raw ensemble's weight everywhere, for want of cases.
    doubt: float
    #: Whether land (False) or ocean (True) is unknown to a fit that borrows from neighbours.
    unseen_surfaces: tuple[bool, ...]

    def _excess(self, case: Case) -> Array:
        """Zero up to one whole range beyond the range; then what stops the fit from going on."""
        centre, width = finite_mean(case.forecast, axis=0), self.high - self.low
        beyond = np.maximum(self.low - centre, centre - self.high)
        is_far = beyond > width + 1e-9 * abs(self.high)
        return np.where(is_far, 1 - width / np.where(is_far, beyond, 1), 0)

    def _is_outside(self, case: Case) -> Array:
        centre = finite_mean(case.forecast, axis=0)
        return (centre < self.low) | (centre > self.high)

    def _overshoot(self, fitted: Distribution, case: Case) -> Array:
        """The weight that brings an extrapolated median back to what members and past support.

        One wet day in a dry window makes so steep a slope that a short step overshoots.
        """
        if not (is_outside := self._is_outside(case)).any():
            return np.zeros(len(case.sites))
        raw, (least, most) = Empirical(case.forecast), self.observed
        floor = np.minimum(raw.quantile(0), least) - (most - least)
        ceiling = np.maximum(raw.quantile(1), most) + (most - least)
        median = fitted.quantile(0.5)
        surplus = median - np.clip(median, floor, ceiling)
        return is_outside * np.nan_to_num(ratio(surplus, median - raw.quantile(0.5)))

    def notices(self, margin: FittedMargin, case: Case | None) -> list[str]:
        """Without a case, those that hold for any."""
        found = [TOO_LITTLE] if self.doubt else []
        if case is None:
            return found
        is_far = self._is_outside(case).any() and (
            self._excess(case).any() or self._overshoot(margin.predict(case), case).any()
        )
        if is_far:
            found.append(FAR_OUTSIDE)
        for ocean in self.unseen_surfaces:
            if (case.sites.ocean == ocean).any():
                where = "at sea" if ocean else "on land"
                found.append(f"No site {where} has reported, so the raw ensemble is kept there.")
        return found

    def applied(self, fitted: Distribution, case: Case) -> Distribution:
        far = np.maximum(self._excess(case), self._overshoot(fitted, case))
        kept = (1 - self.doubt) * (1 - far)
        kept[np.isin(case.sites.ocean, self.unseen_surfaces)] = 0
        if (kept == 1).all():
            return fitted
        lower, upper = case.quantity.lower, case.quantity.upper
        if isinstance(fitted, Empirical):
            members = kept * fitted.members + (1 - kept) * case.forecast
            return Censored.within(Empirical(members), lower, upper)
        raw = Empirical(np.clip(case.forecast, lower, upper))
        if len(where := np.flatnonzero((kept > 0) & (kept < 1))):
            curve = QuantileCurve.average([(fitted, kept), (raw, 1 - kept)])
            fitted = Amended(fitted, QuantileCurve(curve.values[:, where], lower, upper), where)
        if len(where := np.flatnonzero(kept == 0)):
            fitted = Amended(fitted, Empirical(raw.members[:, where]), where)
        return fitted


@dataclass(frozen=True)
class CautiousMargin(Margin):
    """A margin that leans toward the raw ensemble when it has reason to doubt its fit."""

    _: KW_ONLY
    cautious: bool = setting(True, "Lean toward raw when in doubt")
    #: Whether a site without a record takes after its neighbours, which land cannot do for sea.
    borrows_from_neighbours: ClassVar[bool] = False

    def seen(self, training: Training) -> Training:
        """The dates that the fit learns from."""
        return training

    def caution(self, training: Training, fitted: FittedMargin) -> Caution | None:
        if not self.cautious or training.forecast_is_anomaly:
            return None
        means, observation, sites = self.seen(training).summarised(_ensemble_mean)
        seen = means[:, 0][np.isfinite(observation)]
        observed = float(np.nanmin(observation)), float(np.nanmax(observation))
        unseen = {False, True} - set(sites.ocean.tolist()) if self.borrows_from_neighbours else ()
        doubt = self.doubt(training, fitted)
        return Caution(float(seen.min()), float(seen.max()), observed, doubt, tuple(unseen))

    def doubt(self, training: Training, fitted: FittedMargin) -> float:
        """One over the F statistic of the fit's gain on raw: the share of it that chance gives."""
        quantity, observation = training.quantity, training.observation
        # A dry day says little about how much falls.
        cases = int(np.count_nonzero(observation > quantity.lower))
        coefficients = len({(p.name, p.value) for p in fitted.parameters()})
        if cases >= CASES_PER_COEFFICIENT * coefficients:
            return 0.0
        own = raw = 0.0
        days = zip(fitted.hindcasts(training), training.forecast, observation, strict=True)
        for (hindcast, reported), members, observed in days:
            bounded = Censored.within(hindcast, quantity.lower, quantity.upper)
            own += float(bounded.crps(observed[reported]).sum())
            raw += float(Empirical(members[:, reported]).crps(observed[reported]).sum())
        by_chance = own**2 * coefficients / max(cases - coefficients, 1)
        gain = raw**2 - own**2
        doubt = by_chance / gain if gain > by_chance else 1.0
        if cases < (1 - OFTEN_DRY) * np.isfinite(observation).sum():
            # One or two downpours make the whole gain, so a large one proves little.
            return max(doubt, 1 - cases / (CASES_PER_COEFFICIENT * coefficients))
        return doubt * (1 - _proven_poor(training))


def _mean_and_variance(forecast: Array) -> Array:
    return np.stack([finite_mean(forecast, axis=1), np.nan_to_num(finite_variance(forecast, 1))], 1)


def _proven_poor(training: Training) -> float:
    """How surely the record before the window shows the raw ensemble to be far too sure of itself.

    A window alone cannot tell a poor ensemble from bad luck, but the record can, ever more.
    It counts from a variance under 80% of the squared error, and in full at 40%.
    """
    record = training.history(_MOST_WINDOWS * training.date_count)
    if record.date_count <= training.date_count or len(training.members) < 2:
        return 0.0
    statistics, observation, _ = record.summarised(_mean_and_variance)
    squares = (observation - statistics[:, 0]) ** 2
    explained = ratio(np.nanmean(statistics[:, 1] + 0 * squares), np.nanmean(squares))
    poor = float(np.clip(2 - 2.5 * np.nan_to_num(explained, nan=1), 0, 1))
    return poor * (1 - training.date_count / record.date_count)
