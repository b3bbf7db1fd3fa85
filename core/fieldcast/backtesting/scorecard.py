"""Which method is better, by how much, and is it real?"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from fieldcast.backtesting.score import Score
from fieldcast.backtesting.scores import SCORES
from fieldcast.support.arrays import Array, ratio, stream
from fieldcast.support.errors import FieldcastError, unknown
from fieldcast.verify.significance import (
    SIGNIFICANCE,
    block_bootstrap,
    daily_sums,
    mean_test,
    permutation_test,
    ratio_interval,
)

_PERCENTILES = (2.5, 97.5)
_ROUNDING = 1e-10  # relative differences below this come from the order of a sum


@dataclass(frozen=True)
class CosineTest:
    """Tests and intervals that allow for persistence from day to day."""

    dependence_length: float = 1

    def p_values(self, daily: Array, other: int) -> Array:
        series = pooled_series(daily)
        gaps = series - series[other]
        gaps[np.abs(gaps) <= _ROUNDING * np.abs(series[other]).mean()] = 0
        return mean_test(gaps, dependence_length=self.dependence_length).p_value

    def p_against_best(self, daily: Array, best: int) -> Array:
        return allowing_for(self.p_values(daily, best), len(np.unique(daily[0].sum(axis=1))) - 1)

    def intervals(self, score: Score, daily: Array, baseline: int) -> tuple[Array, Array]:
        series, length = pooled_series(daily), self.dependence_length
        test = mean_test(series, dependence_length=length)
        values = np.array(test.interval())
        ratios = np.array(ratio_interval(series, series[baseline], dependence_length=length))
        if (daily[0] >= 0).all():
            values, ratios = np.maximum(values, 0), np.maximum(ratios, 0)
        return score.value(values, 1), 1 - score.value(ratios[::-1], 1)


@dataclass(frozen=True)
class PermutationTest:
    """The paper's test, which takes days as independent, with block-bootstrap intervals."""

    seed: int

    def p_values(self, daily: Array, other: int) -> Array:
        gaps = daily[0] - daily[0, other]
        return np.array([permutation_test(g, seed=stream(self.seed, "permutation")) for g in gaps])

    def p_against_best(self, daily: Array, best: int) -> Array:
        return self.p_values(daily, best)

    def intervals(self, score: Score, daily: Array, baseline: int) -> tuple[Array, Array]:
        days = daily.shape[2]
        resamples = block_bootstrap(days, seed=stream(self.seed, "bootstrap")).T.astype(float)
        values = score.value(*(daily @ resamples))
        if days < 3:
            values = np.full(values.shape, np.nan)
        skills = 1 - ratio(values, values[baseline])
        return np.percentile(values, _PERCENTILES, 1), np.percentile(skills, _PERCENTILES, 1)


def allowing_for(p_values: Array, rivals: int) -> Array:
    """Any of the rivals could have won by luck, each in one tail of the two-sided test."""
    return np.minimum(p_values * max(rivals / 2, 1), 1)


def skill_table(daily: Array, methods: list[str], dependence_length: float) -> pd.DataFrame:
    """The table of `Results.against_climatology`, from a skill score's terms (2, method, day)."""
    # A day without a climate adds nothing. One that climatology gets exactly right still counts.
    gains, reference = daily[..., daily.any(axis=(0, 1))]
    low, high = ratio_interval(reference - gains, reference, dependence_length=dependence_length)
    test = mean_test(gains, dependence_length=dependence_length)
    skill = ratio(gains.sum(axis=1), reference.sum(axis=1))
    is_itself = np.abs(skill) < _ROUNDING
    rivals = len(np.unique(skill[~is_itself]))
    p_values = np.where(is_itself, 1, allowing_for(test.p_value, rivals))
    columns = {
        "skill": skill,
        "skill_low": 1 - high,
        "skill_high": 1 - np.maximum(low, 0),
        "p_value": p_values,
        "beats": (skill > 0) & (p_values <= SIGNIFICANCE),
        "days": gains.shape[1],
    }
    return pd.DataFrame(columns, pd.Index(methods, name="method"))


def pooled_series(daily: Array) -> Array:
    """Values (method, day) whose mean is the pooled score, however the cases vary in number."""
    numerators, denominators = daily
    pooled = ratio(*daily.sum(axis=2, keepdims=True))
    return pooled + ratio(numerators - pooled * denominators, denominators.mean(1, keepdims=True))


def scorecard(
    losses: dict[str, Array],
    times: Array,
    methods: list[str],
    reference: str,
    seed: int,
    *,
    test: str = "cosine",
    dependence_length: float = 1,
) -> pd.DataFrame:
    """The table of `Results.scorecard`, from each score's terms (2, method, date)."""
    tests: dict[str, CosineTest | PermutationTest] = {
        "cosine": CosineTest(dependence_length),
        "permutation": PermutationTest(seed),
    }
    if test not in tests:
        raise unknown("test", test, tests)
    cards = {
        name: _rows(SCORES[name], daily_sums(times, terms), methods, reference, tests[test])
        for name, terms in losses.items()
        if np.isfinite(ratio(*terms.sum(axis=2))).any()
    }
    if not cards:
        raise FieldcastError("A scorecard needs a score by which lower is better, such as 'crps'.")
    return pd.concat(cards, names=["score"])


def _rows(
    score: Score,
    daily: Array,
    methods: list[str],
    reference: str,
    test: CosineTest | PermutationTest,
) -> pd.DataFrame:
    """A row of the scorecard for each method, from one score's terms (2, method, day)."""
    values, baseline = score.value(*daily.sum(axis=2)), methods.index(reference)
    defined = np.isfinite(values)
    value_range, skill_range = test.intervals(score, daily, baseline)
    p_best = np.where(defined, test.p_against_best(daily, int(np.nanargmin(values))), np.nan)
    p_reference = np.where(defined & defined[baseline], test.p_values(daily, baseline), np.nan)
    columns = {
        "value": values,
        "value_low": value_range[0],
        "value_high": value_range[1],
        "skill": 1 - ratio(values, values[baseline]),
        "skill_low": skill_range[0],
        "skill_high": skill_range[1],
        "p_value": p_best,
        "p_reference": p_reference,
        "best": defined & ~(p_best <= SIGNIFICANCE),
    }
    return pd.DataFrame(columns, pd.Index(methods, name="method"))
