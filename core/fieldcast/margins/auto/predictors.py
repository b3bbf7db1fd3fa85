"""Sets of predictors for the location and the scale of a forecast, from a view of its history."""

from collections.abc import Callable, Iterable

import numpy as np

from fieldcast.data.times import hour_of
from fieldcast.margins.auto.known import HistoryView
from fieldcast.support.arrays import Array

#: Named arrays that broadcast to (issue, site).
Terms = dict[str, Array]
TermSet = Callable[[HistoryView], Terms]

_DAYS_PER_YEAR = 365.2425


def gathered(view: HistoryView, sets: Iterable[TermSet]) -> tuple[tuple[str, ...], Array]:
    """The names of the terms, and their values (term, issue, site)."""
    terms = {name: values for one in sets for name, values in one(view).items()}
    stacked = np.empty((len(terms), *view.centre.shape))
    for row, values in zip(stacked, terms.values(), strict=True):
        row[:] = values
    return tuple(terms), stacked


def first_guess(view: HistoryView) -> Array:
    """The ensemble mean plus the site's slow running error."""
    return view.centre + view.error("slow").own


def site_error(view: HistoryView) -> Terms:
    return {"Running error": view.error("slow").own}


def recent_errors(view: HistoryView) -> Terms:
    """What the site and its neighbours have been getting wrong, and how unusual the forecast is."""
    slow = view.error("slow")
    site, nearby = slow.own - slow.neighbours, slow.neighbours - slow.domain
    found = {"Site error, slow": site, "Nearby error, slow": nearby}
    for memory in ("fast", "same hour") if view.known.layout.has_hours else ("fast",):
        error = view.error(memory)
        found[f"Site error, {memory}"] = error.own - error.neighbours - site
        found[f"Nearby error, {memory}"] = error.neighbours - error.domain - nearby
    for memory in ("slow", "fast"):
        anomaly = view.anomaly(memory)
        found[f"Site anomaly, {memory}"] = anomaly.own - anomaly.neighbours
        found[f"Nearby anomaly, {memory}"] = anomaly.neighbours - anomaly.domain
    found["Domain anomaly, fast"] = view.anomaly("fast").domain
    return found | {"Ensemble spread": np.sqrt(view.variance)}


def shared_errors(view: HistoryView) -> Terms:
    """What the whole network has been getting wrong, which for a single site is everything."""
    slow = view.error("slow").domain
    return {
        "Domain error, fast": view.error("fast").domain - slow,
        "Domain anomaly, slow": view.anomaly("slow").domain,
    }


def latest_report(view: HistoryView) -> Terms:
    """Persistence, which counts for more the fresher the report is."""
    found = {
        "Latest error": view.error("latest").own - view.error("slow").own,
        "Change since the latest": view.anomaly("latest").own,
    }
    if view.known.layout.has_leads:
        freshness = view.known.freshness
        found |= {f"{name}, if fresh": freshness * values for name, values in found.items()}
    return found


def daily_cycle(view: HistoryView) -> Terms:
    if not view.known.layout.has_hours:
        return {}
    angle = 2 * np.pi * hour_of(view.known.times) / 24
    return {"Daily cosine": np.cos(angle), "Daily sine": np.sin(angle)}


def earlier_hours(view: HistoryView) -> Terms:
    return latest_report(view) if view.known.layout.has_hours else {}


def group_departures(view: HistoryView) -> Terms:
    """How far each system or group lies from the others, which lets the better ones count more."""
    statistics = view.known.statistics
    if len(statistics.names) == 1:
        return {}
    means = view.group_means if statistics.roots else view.group_means + view.group_biases
    departures = means - (statistics.weights @ means)[:, None]
    return {f"Departure of {name}": departures[:, k] for k, name in enumerate(statistics.names)}


def further(view: HistoryView) -> Terms:
    """The further predictors. One that is missing takes its mean over the record."""
    usual = np.nan_to_num(view.known.usual_further)[:, None]
    values = np.where(np.isnan(view.further), usual, view.further)
    return {f"Predictor {name}": values[:, k] for k, name in enumerate(view.known.predictors)}


def lasting_errors(view: HistoryView) -> Terms:
    """The site's errors over the whole record, and in this month of other years."""
    layout, slow = view.known.layout, view.error("slow").own
    found = {}
    if layout.is_long or layout.has_years:
        found["Site error, lasting"] = view.error("lasting").own - slow
        found["Site anomaly, lasting"] = view.anomaly("lasting").own
    if layout.has_years:
        month = view.error("same month")
        found["Site error, same month"] = month.trust * (month.own - slow)
    return found


def _harmonic(view: HistoryView, cycles: int, name: str) -> Terms:
    if not view.known.layout.has_years:
        return {}
    days = view.known.times.astype("datetime64[s]").astype(float) / 86400
    angle = 2 * np.pi * cycles * days / _DAYS_PER_YEAR
    return {f"{name} cosine": np.cos(angle), f"{name} sine": np.sin(angle)}


def annual_cycle(view: HistoryView) -> Terms:
    return _harmonic(view, 1, "Annual")


def seasonal_bias_and_slope(view: HistoryView) -> Terms:
    annual = annual_cycle(view)
    if not annual:
        return {}
    forecast = view.centre if view.known.statistics.roots else view.anomaly("slow").own
    slopes = {f"{name} × forecast": values * forecast for name, values in annual.items()}
    return annual | _harmonic(view, 2, "Half-yearly") | slopes


def amounts(view: HistoryView) -> Terms:
    return {"Ensemble mean": view.centre, "Share of wet members": view.wet_share}


def site_climate(view: HistoryView) -> Terms:
    """How much has been falling at the site, how often, and how much was forecast."""
    found = {}
    for memory in ("slow", "lasting") if view.known.layout.is_long else ("slow",):
        observed = view.levels("observation", memory).own
        expected = view.levels("forecast", memory).own
        contrast = (observed - expected) / np.maximum(observed + expected, 1e-300)
        found[f"Site's observations, {memory}"] = observed
        found[f"Site's forecasts, {memory}"] = expected
        found[f"Site's wet share, {memory}"] = view.levels("wet", memory).own
        found[f"Site's excess × forecast, {memory}"] = contrast * view.centre
    found["Site's observations, fast"] = view.levels("observation", "fast").own
    return found | {"Nearby anomaly, slow": view.anomaly("slow").neighbours}


def site_variance(view: HistoryView) -> Terms:
    return {"Site variance": view.levels("square", "slow").own}


def variances(view: HistoryView) -> Terms:
    """Everything that may add to the error variance; no term is negative."""
    return {
        **site_variance(view),
        **ensemble_variance(view),
        "Nearby variance": view.levels("square", "slow").neighbours,
        "Squared anomaly": view.anomaly("fast").own ** 2,
    }


def recent_variances(view: HistoryView) -> Terms:
    squares = view.levels("square", "fast")
    return {"Site variance, fast": squares.own, "Nearby variance, fast": squares.neighbours}


def shortcomings(view: HistoryView) -> Terms:
    """What this forecast lacks: a record at the site, a system, or a fresh report."""
    found = {"Short record": 1 - view.levels("square", "slow").trust}
    if view.known.layout.has_leads:
        found["Stale report"] = 1 - view.known.freshness
    statistics = view.known.statistics
    if max(statistics.systems) > 0:
        found["Absent systems"] = statistics.weights @ view.is_absent
    return found


def disagreement(view: HistoryView) -> Terms:
    """The variance between the systems or groups."""
    departures = list(group_departures(view).values())
    return {"Disagreement": np.mean(np.square(departures), axis=0)} if departures else {}


def squared_mean(view: HistoryView) -> Terms:
    return {"Squared mean": view.centre**2}


def ensemble_variance(view: HistoryView) -> Terms:
    return {"Ensemble variance": view.variance}
