"""A margin joined to a dependence, with separate fits for land and ocean where they help."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from fieldcast.data.case import Case, Subject
from fieldcast.data.training import Training
from fieldcast.dependence.base import Dependence, Dressing, FittedDependence
from fieldcast.dependence.model import Estimator, Forecast, Model
from fieldcast.dependence.simple import Members
from fieldcast.dependence.student import StudentCopula
from fieldcast.distributions import Censored, Distribution, Patchwork
from fieldcast.margins.absent_systems import WithStandIns
from fieldcast.margins.auto.record import RecordMargin, is_settled
from fieldcast.margins.base import Fitted, FittedMargin, Margin, Parameter
from fieldcast.margins.caution import Caution, CautiousMargin
from fieldcast.margins.hours import BY_HOUR, hours_differ
from fieldcast.margins.raw import Raw
from fieldcast.support.arrays import Array
from fieldcast.support.caching import Memo
from fieldcast.support.errors import NotEnoughHistory
from fieldcast.support.own_code import own_code

#: Reports per date that a surface needs for a variogram of its own: about 400 pairs.
MINIMUM_REPORTS = 30
#: Beside a margin that uses the whole record, a dependence learns from this many usual windows.
_DEPENDENCE_WINDOWS = 3
#: In each window, at the least.
_COPULA_REFITS = 3
SURFACES = {"land": False, "ocean": True}
MOSTLY_DRY = (
    "Most observations are dry or calm, which this margin's bell shape cannot follow, so it may do "
    "worse than the raw ensemble. 'auto', 'logistic' and 'shifted-gamma' are made for such data."
)

_margin_fits: Memo[FittedMargin] = Memo()
_of_fixed_past: Memo[Any] = Memo()


def _fit_margin(margin: Margin, training: Training) -> FittedMargin:
    """Methods that differ only in their dependence share one fit."""
    if isinstance(margin, Raw):
        return margin
    key = margin, own_code(margin), training.key(reads_target=margin.reads_target)
    if margin.needs_every_system and len(training.systems) > 1:
        return _margin_fits.get(key, lambda: WithStandIns.fit(margin, training))
    return _margin_fits.get(key, lambda: margin.fit(training))


def _is_mostly_dry(training: Training) -> bool:
    if training.quantity.lower == -np.inf:
        return False
    reports = training.observation[np.isfinite(training.observation)]
    return bool(np.mean(reports <= training.quantity.lower) > 0.5)


def _surfaces_of(case: Case) -> Iterator[tuple[str, Array]]:
    for name, ocean in SURFACES.items():
        if len(positions := np.flatnonzero(case.sites.ocean == ocean)):
            yield name, positions


def _by_surface(fits: dict[str, FittedMargin] | dict[str, FittedDependence]) -> list[Parameter]:
    return [replace(p, surface=name) for name, fit in fits.items() for p in fit.parameters()]


@dataclass(frozen=True, eq=False)
class SurfaceMargins(FittedMargin):
    fits: dict[str, FittedMargin]

    def predict(self, case: Case) -> Patchwork:
        surfaces = dict(_surfaces_of(case))
        lower, upper = case.quantity.lower, case.quantity.upper
        parts = (
            Censored.within(self.fits[name].predict(case.take(where)), lower, upper)
            for name, where in surfaces.items()
        )
        return Patchwork(tuple(parts), tuple(surfaces.values()))

    def parameters(self) -> list[Parameter]:
        return _by_surface(self.fits)


@dataclass(frozen=True, eq=False)
class SurfaceDependences(FittedDependence):
    """Land and ocean are dressed independently of each other."""

    fits: dict[str, FittedDependence]

    def draw(self, margin: Distribution, case: Case, size: int, rng: np.random.Generator) -> Array:
        fields = self.dress(margin, case, size, rng).fields
        return np.clip(fields, case.quantity.lower, case.quantity.upper)

    def dress(
        self, margin: Distribution, case: Case, size: int, rng: np.random.Generator
    ) -> Dressing:
        assert isinstance(margin, Patchwork)
        layers = np.empty((3, size, len(case.sites)))
        origins = {}
        for (name, where), part in zip(_surfaces_of(case), margin.parts, strict=True):
            own = self.fits[name].dress(part, case.take(where), size, rng)
            layers[..., where] = own.base, own.correlated, own.nugget
            origins[name] = own.origins
        names = (
            own[0] if len(set(own)) == 1 else f"{own[0]} on land, {own[1]} at sea"
            for own in zip(*origins.values(), strict=True)
        )
        return Dressing(layers[0], layers[1], layers[2], tuple(names))

    def parameters(self) -> list[Parameter]:
        return _by_surface(self.fits)


@dataclass(frozen=True, eq=False)
class PairModel(Model):
    margin: FittedMargin
    dependence: FittedDependence
    notices: tuple[str, ...] = ()
    members: tuple[str, ...] = ()
    caution: Caution | None = None
    subject: Subject | None = None

    def predict(self, case: Case) -> Forecast:
        case = self.own_part(case)
        margin = self.margin.predict(case)
        if not isinstance(margin, Patchwork):
            margin = Censored.within(margin, case.quantity.lower, case.quantity.upper)
        return Forecast(case, self._leaning(margin, case), self.dependence)

    def _leaning(self, margin: Distribution, case: Case) -> Distribution:
        if self.caution is None:
            return margin
        if not isinstance(margin, Patchwork):
            return self.caution.applied(margin, case)
        parts = zip(margin.parts, margin.positions, strict=True)
        leaning = (self.caution.applied(part, case.take(where)) for part, where in parts)
        return Patchwork(tuple(leaning), margin.positions)

    def explanation(self) -> str:
        return self.margin.explanation()

    def parameters(self) -> list[Parameter]:
        return self.margin.parameters() + self.dependence.parameters()

    def fits(self) -> Iterator[tuple[str, Fitted]]:
        """Every fitted margin and dependence, with its surface ('' if it serves all sites)."""
        for part in (self.margin, self.dependence):
            if isinstance(part, SurfaceMargins | SurfaceDependences):
                yield from part.fits.items()
            else:
                yield "", part


@dataclass(frozen=True)
class Pair(Estimator):
    margin: Margin
    dependence: Dependence

    @property
    def needs_training(self) -> bool:
        return self.margin.needs_training or self.dependence.needs_training

    @property
    def uses_whole_record(self) -> bool:
        return self.margin.uses_whole_record

    @property
    def reads_target(self) -> bool:
        return self.margin.reads_target

    @property
    def runs_forward(self) -> bool:
        return False

    def past_of(self, training: Training) -> Training:
        if not self.uses_whole_record:
            return training
        return training.as_far_as_known().longer(_DEPENDENCE_WINDOWS)

    def fit(self, training: Training) -> PairModel:
        if self.uses_whole_record:
            training = training.as_far_as_known()
        try:
            is_windowed = self.margin.needs_training and not self.uses_whole_record
            if is_windowed and hours_differ(training):
                model = self._fit(training.at_its_hour())
                return replace(model, notices=(BY_HOUR, *model.notices))
            return self._fit(training)
        except NotEnoughHistory:
            if not self._may_fall_back(training):
                raise
            notice = "Too little is known to fit this method, so the raw ensemble stands in."
            return PairModel(Raw(), Members(), (notice,))

    def _may_fall_back(self, training: Training) -> bool:
        """A window that is not full is for the user to mend, and raw anomalies are no forecast."""
        is_cautious = isinstance(self.margin, CautiousMargin) and self.margin.cautious
        is_ready = self.uses_whole_record or training.is_full
        return is_cautious and is_ready and not training.forecast_is_anomaly

    def _fit(self, training: Training) -> PairModel:
        def once(what: str, compute: Callable[[], Any]) -> Any:
            """What rests on the past alone is the same for all dates of a fixed training."""
            if not training.is_fixed:
                return compute()
            key = self, own_code(self), what, training.key(reads_target=False)
            return _of_fixed_past.get(key, compute)

        surfaces, notices = self._split(training)
        margin: FittedMargin
        dependence: FittedDependence
        if surfaces:
            margins = {name: _fit_margin(self.margin, own) for name, own in surfaces.items()}
            margin = SurfaceMargins(margins)
        else:
            margin = _fit_margin(self.margin, training)
        if surfaces and self.dependence.fits_by_surface:
            dependence = SurfaceDependences(
                {name: self.dependence.fit(own, margins[name]) for name, own in surfaces.items()}
            )
        else:
            dependence = once("dependence", partial(self._fit_dependence, training, margin))
        caution = None
        if isinstance(self.margin, CautiousMargin):
            caution = once("caution", partial(self.margin.caution, training, margin))
        if caution is not None:
            is_shared = training.is_fixed and not self.reads_target
            notices += caution.notices(margin, None if is_shared else training.target_case())
        if self.margin.is_bell_shaped and once("dry", partial(_is_mostly_dry, training)):
            notices.append(MOSTLY_DRY)
        model = PairModel(margin, dependence, caution=caution)
        notices += [notice for _, fit in model.fits() for notice in fit.notices]
        return replace(model, notices=tuple(dict.fromkeys(notices)))

    def _fit_dependence(self, training: Training, margin: FittedMargin) -> FittedDependence:
        """Like a long record's margin, its copula is refitted at dates that the archive fixes."""
        own, fit = self.margin, self.dependence.fit
        is_rolling_copula = isinstance(self.dependence, StudentCopula) and not training.is_fixed
        if is_rolling_copula and isinstance(own, RecordMargin) and is_settled(own.seen(training)):
            earlier = training.at_last_refit(_COPULA_REFITS)
            past = self.past_of(earlier)
            key = self, own_code(self), past.past_fingerprint, own.seen(earlier).past_fingerprint
            with suppress(NotEnoughHistory):
                return _of_fixed_past.get(key, lambda: fit(past, own.fit(earlier)))
        return fit(self.past_of(training), margin)

    def _split(self, training: Training) -> tuple[dict[str, Training], list[str]]:
        if not self.margin.fits_by_surface:
            return {}, []
        reports = np.isfinite(training.observation).mean(axis=0)
        counts = {
            name: reports[training.sites.ocean == sea].sum() for name, sea in SURFACES.items()
        }
        scarce = min(counts, key=counts.__getitem__)
        if counts[scarce] >= MINIMUM_REPORTS:
            return {name: training.on_surface(ocean=sea) for name, sea in SURFACES.items()}, []
        notice = (
            f"Land and ocean are fitted together, because fewer than {MINIMUM_REPORTS} {scarce} "
            "sites report on an average date."
        )
        return {}, [notice] if counts[scarce] else []
