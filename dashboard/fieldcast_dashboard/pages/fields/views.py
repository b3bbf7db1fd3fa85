"""The ways to look at one method's forecast as a single map."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fieldcast.data.quantity import Quantity
from fieldcast.dependence.model import Forecast
from fieldcast.margins.baselines import Climatology
from fieldcast.methods import Method
from fieldcast.support.arrays import Array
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
        return self.selection.archive.observed(self.forecast.case)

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


def _member(request: Request) -> Picture:
    dressing = request.forecast.dress(1, request.rng)
    origin = dressing.origins[0]
    if dressing.correlated.any():
        how = "with spatially correlated errors"
    else:
        how = "with independent errors" if dressing.nugget.any() else "as it stands"
    named = f"Member {origin}" if origin[0].isdigit() else origin[0].upper() + origin[1:]
    return dressing.fields[0], f"{named}, {how}."


def _quantile(request: Request) -> Picture:
    level = request.level
    return request.forecast.margin.quantile(
        level
    ), f"Each site has a {level:.0%} chance of this value or less."


def _threshold(request: Request) -> str:
    return request.forecast.case.quantity.amount(request.selection.threshold)


def _below(request: Request) -> Picture:
    chance = request.forecast.margin.cdf(request.selection.threshold)
    return (
        100 * chance,
        f"The chance of {_threshold(request)} or less; the threshold is in the sidebar.",
    )


def _above(request: Request) -> Picture:
    return 100 - _below(request)[
        0
    ], f"The chance of more than {_threshold(request)}; the threshold is in the sidebar."


def _error(request: Request) -> Picture:
    errors = request.forecast.margin.mean() - request.observed
    if np.isnan(errors).all():
        return errors, "Nothing has been observed for this date yet."
    size = request.forecast.case.quantity.amount(np.nanmean(np.abs(errors)), ".2f")
    return errors, f"Red where the mean forecast was too high. It is off by {size} on average."


def _anomaly(request: Request) -> Picture:
    selection, forecast = request.selection, request.forecast
    usual = Climatology().fit(selection.archive.training(selection.time)).predict(forecast.case)
    return (
        forecast.margin.mean() - usual.mean(),
        "The mean forecast minus each site's mean observation in training.",
    )


def _residual(request: Request) -> Picture:
    residual = request.forecast.draw(1, request.rng)[0] - request.forecast.margin.mean()
    caption = "One member minus the mean. It should look like the observed residual, not equal it."
    return np.where(
        np.isnan(request.observed) & np.isfinite(request.observed).any(), np.nan, residual
    ), caption


def _centred(what: str) -> Callable[[Quantity, list[Array]], Scale]:
    return lambda quantity, values: Scale.centred(quantity.label(what), values)


def _chance(_quantity: Quantity, _values: list[Array]) -> Scale:
    return Scale("Probability (%)", 0, 100, PROBABILITY)


def _spread(quantity: Quantity, values: list[Array]) -> Scale:
    return Scale.spanning(quantity.label("Standard deviation"), values, MAGNITUDE, low=0)


FIELD_VIEWS = {
    "member": FieldView(_member, Scale.of_values, like_observations=True, is_random=True),
    "mean": FieldView(
        lambda r: (r.forecast.margin.mean(), "The mean of each site's predictive distribution."),
        Scale.of_values,
        like_observations=True,
    ),
    "spread": FieldView(
        lambda r: (r.forecast.margin.std(), "Darker where the forecast is less sure."), _spread
    ),
    "quantile": FieldView(_quantile, Scale.of_values, like_observations=True),
    "below": FieldView(_below, _chance),
    "above": FieldView(_above, _chance),
    "error": FieldView(_error, _centred("Forecast minus observation"), at_observed_sites=True),
    "anomaly": FieldView(_anomaly, _centred("Anomaly"), at_observed_sites=True),
    "residual": FieldView(_residual, _centred("Residual"), at_observed_sites=True, is_random=True),
}
