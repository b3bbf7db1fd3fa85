"""Verify one method on one date."""

from dataclasses import dataclass, field

import numpy as np

from fieldcast.backtesting.plan import Plan, date_stream
from fieldcast.backtesting.prediction import Prediction
from fieldcast.backtesting.score import Score
from fieldcast.data.case import Case
from fieldcast.distributions import Empirical
from fieldcast.margins.base import Parameter
from fieldcast.methods import Method
from fieldcast.support.arrays import Array, as_floats
from fieldcast.support.errors import FieldcastError
from fieldcast.support.progress import watch
from fieldcast.verify.ranks import FIELD_RANKS, mst_rank

FAN_LEVELS = {"q05": 0.05, "q25": 0.25, "q50": 0.5, "q75": 0.75, "q95": 0.95}
_MST_MEMBERS = 200  # the leave-one-out trees cost the cube of the ensemble size


@dataclass(frozen=True, eq=False)
class Record:
    """Ranks are stored spread evenly over their share of (0, 1), whatever the ensemble size."""

    #: Arrays with one entry for each case: a site, or the composite.
    cases: dict[str, Array]
    #: Numbers that describe the field as a whole.
    whole: dict[str, float]
    parameters: list[Parameter] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)

    def terms(self, name: str, score: Score, observed_mean: float) -> Array:
        """A score's numerator and denominator: of each case as (2, case), or of the field."""
        if score.of_fields:
            return np.array([self.whole[f"sum of {name}"], self.whole[f"count of {name}"]])
        if score.pool is not None:
            return np.stack(score.pool(self.cases, observed_mean)) * self.cases["weight"]
        values = self.cases[f"value of {name}"]
        return np.stack([np.nan_to_num(values), np.isfinite(values)]) * self.cases["weight"]


def verify_date(plan: Plan, task: tuple[int, tuple[Method, ...]]) -> list[Record | str]:
    """For each method its record, or the reason why it failed on this date."""
    date, methods = task
    case, observation, positions = plan.reporting(date)
    outcomes: list[Record | str] = []
    for method in methods:
        try:
            with watch():
                outcomes.append(_record(plan, method, case, observation, positions))
        except FieldcastError as error:
            outcomes.append(error.message)
        except (np.linalg.LinAlgError, ArithmeticError) as error:
            outcomes.append(f"The fit broke down numerically ({error}).")
    return outcomes


def _record(plan: Plan, method: Method, case: Case, observation: Array, positions: Array) -> Record:
    model = method.fit(plan.archive.training(case.time))
    forecast, rng = model.predict(case), date_stream(plan.seed, method, case.time)
    natural = forecast.dependence.natural_size(forecast.margin)
    fields, margin = forecast.draw(natural or plan.score_members, rng), forecast.margin
    if not np.isfinite(fields).all():
        raise FieldcastError("The method gave no finite forecast at some of the sites.")
    weights = case.sites.area_weights if plan.area_weights else np.ones(len(positions))
    ranked, composite = slice(natural or plan.members), plan.statistic is not None
    if composite:
        fields, observation = plan.reduced(fields, case), plan.reduced(observation, case)
        margin, weights, positions = Empirical(fields), np.ones(1), np.zeros(1, int)
    sites = None if composite else case.sites
    scored = Prediction(
        margin, fields, fields[ranked], sites, weights, plan.level, plan.event_threshold
    )
    cases = {
        "observation": observation,
        "mean": scored.mean,
        "spread": scored.spread,
        "site": positions,
        "weight": weights,
        "pit": margin.pit(observation, rng),
        "rank": (margin if natural else Empirical(scored.ensemble)).pit(observation, rng),
    }
    if plan.event_threshold is not None:
        cases["probability"] = scored.probability
    whole = {"members": float(len(forecast.case.members) if natural else plan.members)}
    if len(observation) == 1:
        whole |= {name: float(margin.quantile(p)[0]) for name, p in FAN_LEVELS.items()}
        # A field of one value has that value's rank.
        rank = cases["rank"][0]
        whole |= dict.fromkeys(FIELD_RANKS, 1 - abs(2 * rank - 1)) | {"average_rank": rank}
    else:
        whole |= _field_ranks(scored.ensemble, observation, rng)
    for name, score in plan.scores.items():
        if score.compute is None:
            continue
        values = as_floats(score.compute(scored, observation))
        if score.of_fields:
            finite = values[np.isfinite(values)]
            whole |= {f"sum of {name}": float(finite.sum()), f"count of {name}": finite.size}
        elif values.shape == observation.shape:
            cases[f"value of {name}"] = values
        else:
            raise FieldcastError(
                f"The score '{name}' must give one value for each of the {len(observation)} sites, "
                f"not an array of shape {values.shape}, or be registered as a score of fields."
            )
    return Record(cases, whole, model.parameters(), list(model.notices))


def _field_ranks(fields: Array, observation: Array, rng: np.random.Generator) -> dict[str, float]:
    ranks = {}
    for name, rank_of in FIELD_RANKS.items():
        members = fields[:_MST_MEMBERS] if rank_of is mst_rank else fields
        ranks[name] = (rank_of(members, observation, seed=rng) - rng.random()) / (len(members) + 1)
    return ranks
