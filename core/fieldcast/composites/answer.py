"""A composite forecast in plain words: 'Chance of frost somewhere on this route: 72%'."""

from dataclasses import dataclass

import numpy as np

from fieldcast.areas.statistics import STATISTICS
from fieldcast.backtesting.sides import NO_EVENT
from fieldcast.composites.forecast import CompositeForecast
from fieldcast.composites.lookup import in_units
from fieldcast.composites.over_time import TimeComposite
from fieldcast.composites.time_words import period_text, question_text
from fieldcast.data.quantity import Quantity
from fieldcast.support.errors import FieldcastError
from fieldcast.verify.decisions import advice

# For each kind of area: the preposition for a place in it, that for all of it, and its noun.
_PLACES = {
    "region": ("in", "over", "this region"),
    "route": ("on", "along", "this route"),
    "stations": ("among", "over", "these stations"),
}
_SEA_ICE = (-2.0, -1.5)  # °C


@dataclass(frozen=True)
class Answer:
    question: str
    #: A chance, or the median of the composite.
    value: float
    text: str
    #: The median and the central 80% interval.
    detail: str
    #: What was observed; empty if nothing has been yet.
    outcome: str
    #: Which sites the forecast covers, if some of the area's have none; else empty.
    caveat: str = ""
    #: With a cost-loss ratio: 'act' or 'wait', and a sentence that says why.
    action: str = ""
    advice: str = ""

    def __str__(self) -> str:
        return f"{self.question}: {self.text}" + (f". {self.advice}" if self.advice else "")


def answer(forecast: CompositeForecast) -> Answer:
    """The chance of the event at the threshold; without one, and for a share, the likely value.

    Parameters
    ----------
    forecast : CompositeForecast
        From `composite_forecast`.

    Returns
    -------
    Answer
        With the `question`, its `value` and `text`, the `outcome`, and any `caveat`. If the
        forecast has a `cost_loss`, its `action` is 'act' or 'wait', and its `advice` says why.

    Examples
    --------
    >>> archive = fc.load("pacific-northwest")
    >>> road = fc.Route.through("Pass", [(-122.33, 47.59), (-120.55, 46.97)], width=30)
    >>> frost = fc.composite_forecast(
    ...     archive, "raw", road, "2004-02-16", statistic="min", threshold=0
    ... )
    >>> fc.answer(frost).question
    'Chance of frost somewhere on this route'
    """
    plan, quantity, observed = forecast.plan, forecast.quantity, forecast.observed
    if plan.cost_loss and plan.threshold is None:
        raise FieldcastError(NO_EVENT)
    inside, across, noun = _PLACES[forecast.area.kind]
    low, median, high = (forecast.quantile(level) for level in (0.1, 0.5, 0.9))
    likely = f"80% between {_amount(low, quantity)} and {_amount(high, quantity)}"
    outcome, caveat = _outcome(forecast), _caveat(forecast)
    if plan.threshold is None or STATISTICS[str(plan.statistic)].is_share:
        question = f"{quantity.name[:1].upper()}{quantity.name[1:]} {across} {noun}"
        if isinstance(forecast, TimeComposite):
            question += f", {period_text(forecast)}"
        some = float(np.mean(forecast.values > 0))
        decision = _decision(some, plan.cost_loss, f"the chance of any share, {percent(some)},")
        text = _amount(median, quantity)
        return Answer(question, median, text, likely, outcome, caveat, *decision)
    exceeding, limit = plan.asks_about_exceeding, quantity.amount(plan.threshold)
    event = f"more than {limit}" if exceeding else _cold(forecast, plan.threshold)
    event = event or f"{limit} or less"
    if isinstance(forecast, TimeComposite):
        question = question_text(forecast, event, f"{inside} {noun}", f"{across} {noun}")
    elif plan.statistic == "mean":
        mean = f"above {limit}" if exceeding else f"of {limit} or less"
        question = f"Chance of a mean {mean} {across} {noun}"
    else:
        where = "somewhere" if (plan.statistic == "max") == exceeding else "everywhere"
        question = f"Chance of {event} {where} {inside} {noun}"
    needs_one_site = "somewhere" in question
    chance = float(np.mean((forecast.values > plan.threshold) == exceeding))
    if outcome:
        happened = (observed > plan.threshold) == exceeding
        outcome += ", so it happened" if happened else ", so it did not happen"
        # "Somewhere" is settled by one report, but nothing else is.
        if not (forecast.is_fully_observed or (happened and needs_one_site)):
            there = np.mean((forecast.reported.values > plan.threshold) == exceeding)
            outcome += f" there, where the chance was {percent(float(there))}"
    detail = f"{_amount(median, quantity)}, {likely}"
    decision = _decision(chance, plan.cost_loss, "that")
    return Answer(question, chance, percent(chance), detail, outcome, caveat, *decision)


def _decision(chance: float, cost_loss: float | None, subject: str) -> tuple[str, str]:
    if cost_loss is None:
        return "", ""
    action = advice(chance, cost_loss)
    side = "above" if action == "act" else "not above"
    return (
        action,
        f"{action.title()}: {subject} is {side} the {100 * cost_loss:g}% at which acting pays",
    )


def _outcome(forecast: CompositeForecast) -> str:
    if not np.isfinite(forecast.observed):
        return ""
    where = ""
    if not forecast.is_fully_observed:
        reported, sites = len(forecast.reported.case.sites), len(forecast.case.sites)
        where = f" at the {reported:,} of {sites:,} sites that reported"
    return f"Observed{where}: {_amount(forecast.observed, forecast.quantity)}"


def _caveat(forecast: CompositeForecast) -> str:
    covered, sites = len(forecast.case.sites), len(forecast.plan.sites)
    if covered == sites:
        return ""
    return f"Only {covered:,} of the {sites:,} sites have a forecast for this date"


def _cold(forecast: CompositeForecast, threshold: float) -> str | None:
    """The everyday word for being at or below the threshold, if there is one."""
    variable = forecast.case.quantity
    freezing, low, high = (in_units(celsius, variable) for celsius in (0, *_SEA_ICE))
    if low is None or high is None:
        return None
    if low <= variable.lower <= high:  # only sea water has that bound
        return "ice" if low <= threshold <= high else None
    return "frost" if threshold == freezing else None


def percent(chance: float) -> str:
    """Rounding never turns a possibility into a certainty."""
    if 0 < chance < 0.01:
        return "under 1%"
    return "over 99%" if 0.99 < chance < 1 else f"{chance:.0%}"


def _amount(value: float, quantity: Quantity) -> str:
    if quantity.units == "1" and (quantity.lower, quantity.upper) == (0, 1):
        return f"{value:.0%}"
    number = f"{value:z.1f}" if quantity.is_temperature or abs(value) >= 1 else f"{value:z.2g}"
    return f"{number.replace('-', '−')} {quantity.symbol}".strip()
