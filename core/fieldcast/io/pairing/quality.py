"""Checks on a finished archive: mismatched units, gaps, duplicate sites and gross errors."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from fieldcast.data.archive import Archive
from fieldcast.data.misfit import FEWEST_PAIRS, likelier_units
from fieldcast.data.units import kind_of
from fieldcast.support.arrays import Array, finite_mean
from fieldcast.support.errors import FieldcastError
from fieldcast.support.messages import Message, Option, count, listing

_GROSS = 8  # robust standard deviations of the forecast error
_OVERSHOOT = 0.03  # of an upper bound: hygrometers read a little above 100%
_HOTTEST = 180  # in °C or °F
_FEWEST_FOR_SITE_BIAS = 5
_SAMPLE_VALUES, _VALUES_AT_ONCE = 8_000_000, 500_000
_FLAGGED = "Gross errors suspected"
_BOTH_UNITS = Message(Option("units"), " and ", Option("obs_units"), ".")


@dataclass(frozen=True)
class Sample:
    """Ensemble means and observations (date, site), on all dates if memory allows."""

    dates: Array
    mean: Array
    observed: Array
    member_present: Array
    #: One member, which varies as the observations should; the mean varies less.
    single: Array

    @classmethod
    def of(cls, archive: Archive) -> "Sample":
        size, total = len(archive.members) * len(archive.sites), len(archive.times)
        lazy = archive.dataset["forecast"].chunks is not None
        most = min(total, max(1, _SAMPLE_VALUES // size), 20) if lazy else total
        dates = np.linspace(0, total - 1, most).round().astype(int)
        means, singles, observations, present = [], [], [], np.zeros(len(archive.members), int)
        for part in np.array_split(
            dates, min(len(dates), 1 + len(dates) * size // _VALUES_AT_ONCE)
        ):
            forecast, observed = archive.read(part)
            means.append(finite_mean(forecast, 1))
            singles.append(np.where(np.isnan(forecast[:, 0]), means[-1], forecast[:, 0]))
            observations.append(observed)
            present += np.isfinite(forecast).sum(axis=0, dtype=np.int32).sum(axis=1)
        return cls(
            dates,
            np.concatenate(means),
            np.concatenate(observations),
            present,
            np.concatenate(singles),
        )

    def hedge(self, archive: Archive) -> str:
        """The words before a count that may miss some dates."""
        return "at least " if len(self.dates) < len(archive.times) else ""

    @property
    def paired(self) -> Array:
        return np.isfinite(self.mean) & np.isfinite(self.observed)


def review(archive: Archive, sample: Sample, forecast_units: str) -> Iterator[str]:
    """Warnings about the archive. A difference that only wrong units explain is an error."""
    if not np.isfinite(sample.mean).any() and len(sample.dates) == len(archive.times):
        raise FieldcastError(
            "Every forecast is missing. Check the variable, and try another ", Option("lead"), "."
        )
    if archive.probability_systems:  # their members are no values
        yield from _gaps(archive, sample)
        return
    yield from _scale(archive, sample, forecast_units)
    yield from _gaps(archive, sample)
    seen, said = (v[np.isfinite(v)] for v in (sample.observed, sample.mean))
    if set(np.unique(seen)) == {0, 1} and said.min() >= 0 and said.max() <= 1:
        yield Message(
            "The observations are all 0 or 1, and the forecasts lie between. If they are "
            "probabilities, say so with ",
            Option("distribution", "probability"),
            ".",
        )
    yield from _shared_positions(archive)
    gross = _Screen.fitted(archive, sample).flags(sample.mean, sample.observed)
    if gross.any():
        misses = np.where(gross, np.nan_to_num(np.abs(sample.observed - sample.mean)), -1)
        date, site = np.unravel_index(misses.argmax(), gross.shape)
        yield Message(
            f"{_FLAGGED} in {sample.hedge(archive)}{count(gross.sum(), 'observation')}, such "
            f"as {sample.observed[date, site]:g} at {archive.sites.name[site]} on "
            f"{archive.when(archive.times[sample.dates[date]])} (forecast "
            f"{sample.mean[date, site]:.4g}). They are kept; leave them out with ",
            Option("drop_gross_errors", True),
            ".",
        )


def _scale(archive: Archive, sample: Sample, forecast_units: str) -> Iterator[str]:
    if archive.forecast_is_anomaly or not sample.paired.any():
        return
    forecast, observed = sample.mean[sample.paired], sample.observed[sample.paired]
    ours, theirs = float(np.median(forecast)), float(np.median(observed))
    typical = f"Forecasts are typically {ours:.4g} and observations {theirs:.4g}."
    spread = max(forecast.std(), observed.std())
    centred = abs(ours) < max(3, forecast.std())
    anomalies = Message(" If the forecasts are anomalies, say ", Option("anomaly", True), ".")
    hint = anomalies if centred else ""
    if 243 < abs(ours - theirs) < 303 and min(ours, theirs) < 60 and spread < 40:
        first, second = ("K", "degC") if ours > theirs else ("degC", "K")
        raise FieldcastError(
            f"{typical} One is probably in kelvin and the other in °C: state the units with ",
            Option("units", first),
            " and ",
            Option("obs_units", second),
            ".",
            hint,
        )
    if archive.quantity.units in ("degC", "degF") and min(ours, theirs) > _HOTTEST:
        yield Message(f"{typical} If that is in kelvin, state it with ", _BOTH_UNITS)
    if len(forecast) < FEWEST_PAIRS:
        return
    ratio = forecast.std() / observed.std() if observed.std() else 1
    is_amount = archive.quantity.lower == 0 and observed.mean() > 0
    if fixes := _likelier_units(archive, sample, forecast_units):
        yield fixes
    elif not observed.std() and forecast.std():
        yield f"Every observation is {theirs:g}. Does that stand for 'not measured'?"
    elif abs(ours - theirs) > 2 * spread or not 0.1 < ratio < 10:
        yield Message(f"{typical} Are their units the same? State them with ", _BOTH_UNITS, hint)
    elif is_amount and not 0.57 < forecast.mean() / observed.mean() < 1.75:
        means = f"Forecasts average {forecast.mean():.3g} and observations {observed.mean():.3g}."
        yield Message(f"{means} If their units differ, state them with ", _BOTH_UNITS)


def _likelier_units(archive: Archive, sample: Sample, forecast_units: str) -> str:
    """The values cannot tell which side is mislabelled, so each is offered its fix."""
    quantity, shown = archive.quantity, archive.quantity.units
    forecast, observed = sample.single[sample.paired], sample.observed[sample.paired]
    likelier = partial(likelier_units, shown=shown, is_amount=quantity.lower == 0)
    found = {
        ("observations", "obs_units"): likelier(observed, forecast, shown),
        ("forecasts", "units"): likelier(forecast, observed, forecast_units or shown),
    }
    ways = [
        Message(f" If the {side} are in {unit}, say ", Option(option, unit), ".")
        for (side, option), unit in found.items()
        if unit
    ]
    means = f"Forecasts average {forecast.mean():.4g} and observations {observed.mean():.4g}"
    return (
        Message(f"{means}; other units fit far better. Nothing was changed.", *ways) if ways else ""
    )


def _gaps(archive: Archive, sample: Sample) -> Iterator[str]:
    if not np.isfinite(sample.observed).any():
        may_be_observed = len(archive.members) == 1 and not archive.lead
        yield Message(
            "There are no observations, so nothing can be trained or verified. Add them with ",
            Option("obs"),
            ", or name their column with ",
            Option("obs_variable"),
            ". If these values are the observations, add the forecasts."
            if may_be_observed
            else ".",
        )
    elif len(sample.dates) == len(archive.times):
        if bare := np.count_nonzero(~sample.paired.any(axis=1)):
            yield (
                f"Nothing to verify on {bare:,} of {count(len(archive.times), 'date')}: no site "
                "has both a forecast and an observation."
            )
        if unused := np.count_nonzero(np.isfinite(sample.observed) & ~sample.paired):
            yield f"Not used: {count(unused, 'observation')} with no forecast."
    cases = np.count_nonzero(np.isfinite(sample.mean))
    present = zip(archive.members, sample.member_present, strict=True)
    if shares := [f"{name} ({1 - own / cases:.1%})" for name, own in present if own < cases]:
        yield f"Members missing from some forecasts: {listing(shares, 6)}."


def _shared_positions(archive: Archive) -> Iterator[str]:
    sites = archive.sites
    if sites.grid is not None:
        return
    table = pd.DataFrame({"lon": sites.lon.round(4), "lat": sites.lat.round(4), "name": sites.name})
    together = table[table.duplicated(["lon", "lat"], keep=False)]
    shared = together.groupby(["lon", "lat"])["name"].agg(" = ".join)
    if len(shared):
        yield (
            f"Duplicate stations: {count(len(shared), 'position')} with more than one station "
            f"({listing(shared, 3)}). All are kept."
        )
    if len(moving := table["name"][table["name"].duplicated()].unique()):
        yield (
            f"{count(len(moving), 'station')} at more than one position ({listing(moving, 5)}): "
            "each position is a site of its own."
        )


@dataclass(frozen=True)
class _Screen:
    """The range of observation minus ensemble mean that is credible at each site."""

    bias: Array | float
    reach: float
    lower: float
    upper: float

    @classmethod
    def fitted(cls, archive: Archive, sample: Sample) -> "_Screen":
        quantity, paired = archive.quantity, sample.paired
        physical = cls(0.0, np.inf, quantity.lower, quantity.upper)
        # An analysis has been checked already, and a downpour or a fog is no error.
        if (
            archive.grid is not None
            or paired.sum() < FEWEST_PAIRS
            or (quantity.element.bounds != "none" and kind_of(quantity.units) != "speed")
            or (sample.observed[paired] == quantity.lower).mean() > 0.25
        ):
            return physical
        error = pd.DataFrame(sample.observed - sample.mean)
        overall = np.median(error.to_numpy()[paired])
        bias = error.median().where(error.count() >= _FEWEST_FOR_SITE_BIAS, overall).to_numpy()
        deviation = 1.4826 * np.median(np.abs(error.to_numpy()[paired] - overall))
        return replace(physical, bias=bias, reach=_GROSS * deviation or np.inf)

    def flags(self, mean: Array, observed: Array) -> Array:
        highest = self.upper + _OVERSHOOT * abs(self.upper)
        impossible = (observed < self.lower) | (observed > highest)
        return impossible | (abs(observed - mean - self.bias) > self.reach)


def without_gross_errors(archive: Archive) -> Archive:
    """The archive without impossible observations, or those absurdly far from their forecast."""
    sample = Sample.of(archive)
    screen = _Screen.fitted(archive, sample)
    observed = archive.dataset["observation"]
    forecast = archive.dataset["forecast"]
    mean = sample.mean if forecast.chunks is None else forecast.mean("member").data
    gross = screen.flags(mean, observed.data)
    found = screen.flags(sample.mean, sample.observed).sum()
    note = f"Left out as gross errors: {sample.hedge(archive)}{count(found, 'observation')}."
    return replace(
        archive,
        dataset=archive.dataset.assign(observation=observed.where(~gross)),
        warnings=(*(text for text in archive.warnings if not text.startswith(_FLAGGED)), note),
    )
