"""The ways to look at one method's forecast as a single map."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from fieldcast.composites.whole_run import MemberInRun, member_in_run, steps_around
from fieldcast.data.case import Case
from fieldcast.data.quantity import Quantity
from fieldcast.data.summary import observed_or_analysed
from fieldcast.data.times import lead_text
from fieldcast.dependence.base import Dressing
from fieldcast.dependence.model import Forecast
from fieldcast.margins.baselines import Climatology
from fieldcast.methods import Method
from fieldcast.support.arrays import Array, stream
from fieldcast_dashboard.plots.style import MAGNITUDE, PROBABILITY, Scale
from fieldcast_dashboard.selection import Selection


@dataclass(frozen=True)
class Request:
    """One method's forecast, with the page's choices."""

    selection: Selection
    method: Method
    forecast: Forecast
    draw: int
    level: float

    @property
    def observed(self) -> Array:
        return observed_or_analysed(self.selection.archive, self.forecast.case)

    @property
    def usual(self) -> Array:
        """Each site's climate for the time of year, or without one its mean in training."""
        training = self.selection.archive.training(self.selection.time)
        return Climatology().fit(training).predict(self.forecast.case).mean()

    @property
    def rng(self) -> np.random.Generator:
        return self.selection.rng(self.method, "fields", self.draw)


#: A map's values and its caption.
Picture = tuple[Array, str]


@dataclass(frozen=True)
class FieldView:
    picture: Callable[[Request], Picture]
    scale: Callable[[Quantity, list[Array]], Scale]
    #: Whether it needs observations at its sites, which rules out the model's own grid.
    at_observed_sites: bool = False
    #: Whether its values are those of the variable, so that observations can share its scale.
    like_observations: bool = False
    is_random: bool = False
    #: What the picture would be with hindsight, if not simply the observations.
    outcome: Callable[[Request], Picture] | None = None
    #: The values of every frame that Play shows, which then keep to one scale.
    all_frames: Callable[[Request], Array] | None = None

    @property
    def is_chance(self) -> bool:
        return self.scale is _chance


def base_of(dressing: Dressing, case: Case) -> str:
    """What the first field is made from, for the middle of a sentence."""
    origin = dressing.origins[0]
    if origin not in case.members:
        return re.sub(r"\bPredictive", "the predictive", origin)
    is_raw = np.allclose(
        dressing.base[0], case.forecast[case.members.index(origin)], equal_nan=True
    )
    return f"{'raw' if is_raw else 'adjusted'} member {origin}"


def _member(request: Request) -> Picture:
    dressing, case = request.forecast.dress(1, request.rng), request.forecast.case
    errors = " plus independent errors" if dressing.nugget.any() else ""
    if dressing.correlated.any():
        errors = " plus spatially correlated errors"
    field = np.clip(dressing.fields[0], case.quantity.lower, case.quantity.upper)
    return field, f"One possible field: {base_of(dressing, case)}{errors}."


def _run_member(request: Request) -> tuple[MemberInRun, str]:
    """The member that is followed, and its leads in words."""
    selection, method, case = request.selection, request.method, request.forecast.case
    steps = steps_around(selection.collection, selection.archive, method, case)
    rng = stream(selection.seed, method.id, case.issued, "run", request.draw)
    # The same at each of the run's leads, so that they show one member.
    data = [(step.lead, step.archive.fingerprint) for step in steps]
    key = repr(
        (data, method.id, case.issued, selection.seed, request.draw, case.sites.on_grid.any())
    )
    member = selection.memo.get(key, partial(member_in_run, method, steps, case, rng))
    return member, lead_text(f"{steps[0].label}..{steps[-1].label}")


def _in_run(request: Request) -> Picture:
    member, leads = _run_member(request)
    return member.at(request.forecast.case), f"Play follows this member through the leads {leads}."


def _quantile(request: Request) -> Picture:
    caption = f"Each site has a {request.level:.0%} chance of this value or less."
    return request.forecast.margin.quantile(request.level), caption


def _error(request: Request) -> Picture:
    errors = request.forecast.margin.mean() - request.observed
    area, case = request.selection.area, request.forecast.case
    counted, where = (errors[area.select(case.sites)], f" in {area.name}") if area else (errors, "")
    if np.isnan(counted).all():
        return errors, f"Nothing has been observed{where} for this date."
    size = case.quantity.amount(np.nanmean(np.abs(counted)), ".2f")
    colours = "Red where the mean forecast was too high, blue too low."
    return errors, f"{colours} Mean absolute error{where}: {size}."


def _anomaly(request: Request) -> Picture:
    caption = "The mean forecast minus each site's usual value, from earlier dates."
    return request.forecast.margin.mean() - request.usual, caption


def _residual(request: Request) -> Picture:
    residual = request.forecast.draw(1, request.rng)[0] - request.forecast.margin.mean()
    caption = "One member minus the mean. It should look like the observed residual, not equal it."
    unobserved = np.isnan(request.observed) & np.isfinite(request.observed).any()
    return np.where(unobserved, np.nan, residual), caption


def _chance_view(*, below: bool) -> FieldView:
    def event(request: Request) -> str:
        threshold = request.forecast.case.quantity.amount(request.selection.threshold)
        return f"{threshold} or less" if below else f"more than {threshold}"

    def picture(request: Request) -> Picture:
        chance = 100 * request.forecast.margin.cdf(request.selection.threshold)
        caption = f"The chance of {event(request)}. Set the threshold in the sidebar."
        return chance if below else 100 - chance, caption

    def outcome(request: Request) -> Picture:
        observed, caption = request.observed, f"100% where it was {event(request)}."
        happened = (observed <= request.selection.threshold) == below
        return np.where(np.isnan(observed), np.nan, 100 * happened), caption

    return FieldView(picture, _chance, outcome=outcome)


def _observed_anomaly(request: Request) -> Picture:
    return request.observed - request.usual, "The observation minus the site's usual value."


def _observed_residual(request: Request) -> Picture:
    residual = request.observed - request.forecast.margin.mean()
    return residual, f"The observation minus the mean of {request.method.title}."


def _centred(what: str) -> Callable[[Quantity, list[Array]], Scale]:
    return lambda quantity, values: Scale.centred(quantity.label(what), values)


def _chance(_quantity: Quantity, _values: list[Array]) -> Scale:
    return Scale("Probability (%)", 0, 100, PROBABILITY)


def _spread(quantity: Quantity, values: list[Array]) -> Scale:
    return Scale.spanning(quantity.label("Standard deviation"), values, MAGNITUDE, low=0)


_of_values = partial(FieldView, scale=Scale.of_values, like_observations=True)
_at_observed = partial(FieldView, at_observed_sites=True)
FIELD_VIEWS = {
    "member": _of_values(_member, is_random=True),
    "run": _of_values(_in_run, is_random=True, all_frames=lambda r: _run_member(r)[0].fields),
    "mean": _of_values(
        lambda r: (r.forecast.margin.mean(), "The mean of each site's predictive distribution.")
    ),
    "spread": FieldView(
        lambda r: (r.forecast.margin.std(), "Darker where the forecast is less sure."), _spread
    ),
    "quantile": _of_values(_quantile),
    "below": _chance_view(below=True),
    "above": _chance_view(below=False),
    "error": _at_observed(_error, _centred("Forecast minus observation")),
    "anomaly": _at_observed(_anomaly, _centred("Anomaly"), outcome=_observed_anomaly),
    "residual": _at_observed(
        _residual, _centred("Residual"), is_random=True, outcome=_observed_residual
    ),
}
