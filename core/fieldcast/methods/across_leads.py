"""Fit a method to several leads of one run, and learn from past runs how they hang together."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np
from scipy.special import ndtri

from fieldcast.data.archive import Archive
from fieldcast.data.case import Case
from fieldcast.data.run import Step
from fieldcast.data.training import Training
from fieldcast.dependence.model import Forecast, Model
from fieldcast.dependence.reordering import ECC, FittedSchaake
from fieldcast.dependence.simple import Independent, Members
from fieldcast.distributions import Censored, Distribution, Empirical
from fieldcast.dynamic.fitted import DynamicModel
from fieldcast.geo.sites import Sites
from fieldcast.geostat.temporal import TemporalCorrelation, fit_temporal
from fieldcast.margins.base import Parameter
from fieldcast.methods import trajectories
from fieldcast.methods.named import Method
from fieldcast.methods.pair import Pair, PairModel
from fieldcast.support.arrays import Array
from fieldcast.support.caching import Memo
from fieldcast.support.errors import FieldcastError, NotEnoughHistory
from fieldcast.support.own_code import own_code
from fieldcast.support.progress import checkpoint

#: Past runs and sites behind the correlation in time; more would add nothing but work.
_MOST_RUNS, _MOST_SITES = 120, 300
_SMALLEST_CHANCE = 1e-6
_UNRELATED = "Too few past runs were observed at these leads, so they are taken as independent."

_correlations: Memo[TemporalCorrelation | None] = Memo()


@dataclass(frozen=True, eq=False)
class RunModel(Model):
    """A method fitted to each step. Its forecast is the last one's, with `Trajectories` for all."""

    method: Method
    steps: tuple[Step, ...]
    issued: np.datetime64
    models: tuple[Model, ...]
    #: `None` for a dependence that ties the leads in another way, or not at all.
    temporal: TemporalCorrelation | None = None
    notices: tuple[str, ...] = ()

    def parameters(self) -> list[Parameter]:
        own = self.models[-1].parameters()
        if self.temporal is None:
            return own
        nearest = self.temporal.matrix(_leads(self.steps))[0, 1]
        return [*own, Parameter("Correlation between leads", float(nearest))]

    def predict(self, case: Case) -> Forecast:
        forecasts = tuple(
            model.predict(step.read(self.issued, case.sites)[0])
            for step, model in zip(self.steps, self.models, strict=True)
        )
        return Forecast(forecasts[-1].case, forecasts[-1].margin, self._trajectories(forecasts))

    def _trajectories(self, forecasts: tuple[Forecast, ...]) -> trajectories.Trajectories:
        if isinstance(model := self.models[0], DynamicModel):
            return trajectories.Hourly(forecasts, model)
        assert isinstance(self.method.estimator, Pair)
        dependences = [forecast.dependence for forecast in forecasts]
        cases = [forecast.case for forecast in forecasts]
        raw = trajectories.by_member(cases, [case.forecast for case in cases])
        are_plain = [f.dependence.natural_size(f.margin) is not None for f in forecasts]
        if all(are_plain) and all(isinstance(f.margin, Empirical) for f in forecasts):
            if not (own := trajectories.OwnMembers(forecasts)).natural_size(forecasts[0].margin):
                raise FieldcastError("No member has a forecast for all of these leads.")
            return own
        if isinstance(chosen := self.method.estimator.dependence, ECC):
            return trajectories.Reordered(forecasts, raw, chosen.quantiles)
        if any(are_plain):  # the raw ensemble stands in at some of the leads
            return trajectories.Reordered(forecasts, raw, "random")
        if shuffles := [one for one in dependences if isinstance(one, FittedSchaake)]:
            template = _past_trajectories(self.steps, shuffles, cases[0].sites)
            return trajectories.Reordered(forecasts, template, shuffles[0].quantiles)
        if isinstance(chosen, Independent):
            return trajectories.Unrelated(forecasts)
        temporal = self.temporal or TemporalCorrelation()
        return trajectories.Correlated(forecasts, temporal.mixing(_leads(self.steps)))


def _leads(steps: Sequence[Step]) -> Array:
    return np.array([step.lead for step in steps], float)


def is_joint(method: Method) -> bool:
    return not isinstance(method.estimator, Pair)


def fit_run(
    method: Method, steps: Sequence[Step], issued: np.datetime64, hours: Archive | None = None
) -> RunModel:
    """A joint model is fitted once, to `hours`: all leads of the runs, stitched into one series."""
    if is_joint(method):
        assert hours is not None
        if not len(own := hours.times[hours.issued == issued]):
            raise FieldcastError(f"The run of {hours.when(issued)} has none of the early leads.")
        model = method.fit(hours.training(own[0]))
        return RunModel(method, tuple(steps), issued, (model,) * len(steps), notices=model.notices)
    trainings = [step.training(issued) for step in steps]
    models = []
    for training in trainings:
        checkpoint()
        models.append(method.fit(training))
    notices = list(dict.fromkeys(text for model in models for text in model.notices))
    temporal = None
    if len(steps) > 1 and _draws_normal_scores(method, models):
        data = [(step.lead, one.fingerprint) for step, one in zip(steps, trainings, strict=True)]
        key = method, own_code(method.estimator), tuple(data)
        temporal = _correlations.get(key, lambda: _learnt(method, steps, trainings, models))
        notices += [] if temporal else [_UNRELATED]
    return RunModel(method, tuple(steps), issued, tuple(models), temporal, tuple(notices))


def _draws_normal_scores(method: Method, models: Sequence[Model]) -> bool:
    others = Independent | ECC | FittedSchaake | Members
    assert isinstance(method.estimator, Pair)
    return not isinstance(method.estimator.dependence, others) and not any(
        isinstance(model, PairModel) and isinstance(model.dependence, others) for model in models
    )


def _learnt(
    method: Method, steps: Sequence[Step], trainings: Sequence[Training], models: Sequence[Model]
) -> TemporalCorrelation | None:
    """From the runs that every lead's training holds: those observed whole by the issue time."""
    pasts = [method.past_of(training) for training in trainings]
    own_dates = [
        step.has_lead(past.times, past.issued) for step, past in zip(steps, pasts, strict=True)
    ]
    runs = reduce(np.intersect1d, (p.issued[own] for p, own in zip(pasts, own_dates, strict=True)))
    runs, sites = runs[-_MOST_RUNS:], pasts[-1].sites
    sites = sites.take(slice(None, None, len(sites) // _MOST_SITES + 1))
    scores = np.full((len(steps), len(runs), len(sites)), np.nan)
    censored = np.zeros(scores.shape, bool)
    for lead, (past, own, model) in enumerate(zip(pasts, own_dates, models, strict=True)):
        assert isinstance(model, PairModel)
        columns = past.sites.positions_in(sites)
        for date, (hindcast, reported) in enumerate(model.margin.hindcasts(past)):
            if own[date] and past.issued[date] in runs:
                z, bounded = _scores_of(hindcast, past.observation[date, reported], past)
                kept = columns[reported] >= 0
                place = lead, np.searchsorted(runs, past.issued[date]), columns[reported][kept]
                scores[place], censored[place] = z[kept], bounded[kept]
    by_lead = len(steps), len(runs) * len(sites)
    return fit_temporal(scores.reshape(by_lead), censored.reshape(by_lead), _leads(steps))


def _scores_of(hindcast: Distribution, observed: Array, past: Training) -> tuple[Array, Array]:
    """The observations' normal scores, and whether each is only an upper bound."""
    hindcast = Censored.within(hindcast, past.quantity.lower, past.quantity.upper)
    chance = np.clip(hindcast.cdf(observed), _SMALLEST_CHANCE, 1 - _SMALLEST_CHANCE)
    return ndtri(chance), observed <= past.quantity.lower


def _past_trajectories(
    steps: Sequence[Step], shuffles: Sequence[FittedSchaake], sites: Sites
) -> Array:
    """The observed anomalies (run, lead, site) of the runs that were observed at every lead."""
    rows = [
        np.flatnonzero(step.has_lead(shuffle.times, shuffle.issued))
        for step, shuffle in zip(steps, shuffles, strict=True)
    ]
    runs = reduce(np.intersect1d, (s.issued[own] for s, own in zip(shuffles, rows, strict=True)))
    if len(runs) < 2:
        raise NotEnoughHistory(
            "The Schaake shuffle needs two past runs that were observed at all of these leads. "
            "Lengthen the window."
        )
    by_lead = []
    for shuffle, own in zip(shuffles, rows, strict=True):
        shared = own[np.isin(shuffle.issued[own], runs)]
        by_lead.append(shuffle.anomalies[shared][:, sites.matches_in(shuffle.sites)])
    return np.stack(by_lead, axis=1)
