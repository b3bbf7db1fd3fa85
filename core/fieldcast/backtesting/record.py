"""Verify one method on one date."""

from dataclasses import dataclass, field

import numpy as np

from fieldcast.arrays import Array
from fieldcast.backtesting.plan import Plan, date_stream
from fieldcast.data.case import Case
from fieldcast.distributions import Distribution, Empirical
from fieldcast.errors import FieldcastError
from fieldcast.margins.base import Parameter
from fieldcast.methods import Method
from fieldcast.progress import watch
from fieldcast.verify.bands import variogram_band
from fieldcast.verify.ensemble import crps_ensemble
from fieldcast.verify.multivariate import energy_score, euclidean_error, variogram_score
from fieldcast.verify.ranks import average_rank, band_depth_rank, mst_rank

FIELD_RANKS = {"mst": mst_rank, "band_depth": band_depth_rank, "average_rank": average_rank}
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
            outcomes.append(str(error))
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
    whole = {"members": float(len(case.members) if natural else plan.members)}
    ranked = slice(natural or plan.members)
    if plan.statistic is None:
        gridded = plan.archive.grid is not None
        band = variogram_band(fields[ranked], observation, case.sites.points, gridded=gridded)
        whole |= {"bins_inside": float(band.inside.sum()), "bins": float(len(band.inside))}
    else:
        fields, observation = plan.reduced(fields, case), plan.reduced(observation, case)
        margin, weights, positions = Empirical(fields), np.ones(1), np.zeros(1, int)
    ensemble = margin if natural else Empirical(fields[ranked])
    cases = _case_scores(plan, margin, observation, rng)
    cases |= {"site": positions, "weight": weights, "rank": ensemble.pit(observation, rng)}
    if len(observation) == 1:
        whole |= {name: float(margin.quantile(p)[0]) for name, p in FAN_LEVELS.items()}
        # A field of one value has that value's scores and rank.
        error, rank = abs(cases["median"] - observation)[0], cases["rank"][0]
        whole |= {"energy_score": cases["crps"][0], "euclidean_error": error, "variogram_score": 0}
        whole |= {"average_rank": rank} | dict.fromkeys(
            ("mst", "band_depth"), 1 - abs(2 * rank - 1)
        )
    else:
        whole |= _field_scores(fields, observation, weights)
        whole |= _field_ranks(fields[ranked], observation, rng)
    return Record(cases, whole, model.parameters(), list(model.notices))


def _case_scores(
    plan: Plan, margin: Distribution, observation: Array, rng: np.random.Generator
) -> dict[str, Array]:
    lower, upper = margin.interval(plan.level)
    crps = fair = margin.crps(observation)
    if isinstance(margin, Empirical):
        fair = crps_ensemble(margin.members, observation, fair=True)
    cases = {
        "observation": observation,
        "mean": margin.mean(),
        "median": margin.quantile(0.5),
        "spread": margin.std(),
        "lower": lower,
        "upper": upper,
        "crps": crps,
        "fair_crps": fair,
        "pit": margin.pit(observation, rng),
    }
    if plan.event_threshold is not None:
        cases["probability"] = margin.cdf(plan.event_threshold)
    return cases


def _field_scores(fields: Array, observation: Array, weights: Array) -> dict[str, float]:
    weighted = fields * np.sqrt(weights), observation * np.sqrt(weights)
    return {
        "energy_score": energy_score(*weighted),
        "euclidean_error": euclidean_error(*weighted),
        "variogram_score": variogram_score(fields, observation, weights=weights),
    }


def _field_ranks(fields: Array, observation: Array, rng: np.random.Generator) -> dict[str, float]:
    ranks = {}
    for name, rank_of in FIELD_RANKS.items():
        members = fields[:_MST_MEMBERS] if rank_of is mst_rank else fields
        ranks[name] = (rank_of(members, observation, seed=rng) - rng.random()) / (len(members) + 1)
    return ranks
