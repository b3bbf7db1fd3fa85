"""A backtest's conclusions in words, for every front end. Each is tested against chance."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from fieldcast.backtesting.scorecard import pooled_series
from fieldcast.backtesting.scores import SCORES
from fieldcast.methods import Method
from fieldcast.support.arrays import Array
from fieldcast.support.messages import count
from fieldcast.verify.significance import SIGNIFICANCE, mean_test

if TYPE_CHECKING:
    from fieldcast.backtesting.results import Results

TOO_FEW = "too few dates to tell"


def p_text(p_value: float) -> str:
    if not np.isfinite(p_value):
        return "–"
    return "p < 0.001" if p_value < 0.001 else f"p = {p_value:.3f}"


def chance_text(p_value: float) -> str:
    """What to put in brackets after a difference."""
    if not np.isfinite(p_value):
        return f"{TOO_FEW} from chance"
    return p_text(p_value) if p_value <= SIGNIFICANCE else f"{p_text(p_value)}, which may be chance"


def difference_verdict(skill: float, p_value: float) -> str:
    """One method against another that was named beforehand, such as 'significantly better'."""
    if not np.isfinite(p_value):
        return "not to be told from chance on so few dates"
    if p_value > SIGNIFICANCE:
        return "not significantly different"
    return "significantly better" if skill > 0 else "significantly worse"


def comparison_verdict(results: Results, card: pd.DataFrame, score: str, reference: Method) -> str:
    """Which method has the lowest score, from the scorecard against `reference`."""
    described = SCORES[score]
    title = _in_sentence(described.title)
    if score not in card.index:
        return f"The {title} is not defined for these forecasts."
    rows = card.loc[score]
    best = rows.loc[rows["value"].idxmin()]
    tied = rows.index[np.isclose(rows["value"], best["value"], rtol=1e-9, atol=0)]
    value = described.format(best["value"])
    if len(rows) == 1:
        return f"The {title} of {_titles(results, tied)} is {value}."
    verb = "share" if len(tied) > 1 else "has"
    text = f"{_titles(results, tied)} {verb} the lowest {title}, {value}"
    # Climatology has a sentence of its own, on the cases for which there is one.
    is_said_later = score == "crps" and reference.is_climatology and _has_climate(results, "crpss")
    if reference.id not in tied and np.isfinite(best["skill"]) and not is_said_later:
        # The reference's test against the best allows for the best having been picked afterwards.
        chance = chance_text(rows.loc[reference.id, "p_value"])
        text += f": {_percent(best['skill'])} better than {reference.title} ({chance})"
    others = rows.drop(tied).dropna(subset="value")
    if others.empty or list(others.index) == [reference.id]:
        return f"{text}."
    if others["p_value"].isna().all():
        return f"{text}. There are too few dates to rank the methods."
    if others["best"].any():
        return f"{text}. Not significantly worse: {_titles(results, others.index[others['best']])}."
    return f"{text}. Every other method is significantly worse."


def _has_climate(results: Results, score: str) -> bool:
    return score in results.score_names and bool(results.scores[score].notna().any())


def climatology_verdict(results: Results, score: str = "crpss") -> str:
    """Whether any method beats climatology; empty if the record is too short for a fair one."""
    if not _has_climate(results, score):
        return ""
    itself = [one.id for one in results.methods if one.is_climatology]
    rows = results.against_climatology(score).drop(itself).dropna(subset="skill")
    if rows.empty:
        return ""
    text = _who_beats_climatology(results, rows, score)
    if score == "crpss" and itself and _has_stand_ins(results, itself[0]):
        text += (
            f" That leaves out the cases without a climate, for which {_titles(results, itself)} "
            "takes recent or nearby observations in its other scores."
        )
    return text


def _has_stand_ins(results: Results, name: str) -> bool:
    """Whether the method's CRPS is summed over more cases than have a climate."""
    if "crps" not in results.score_names:
        return False
    row = [one.id for one in results.methods].index(name)
    gains, reference = results.terms("crpss")[:, row].sum(axis=1)
    return not np.isclose(results.terms("crps")[0, row].sum(), reference - gains, rtol=1e-9, atol=0)


def _who_beats_climatology(results: Results, rows: pd.DataFrame, score: str) -> str:
    name = rows["skill"].idxmax()
    best, who = rows.loc[name], _titles(results, [name])
    what = "CRPS" if score == "crpss" else "ranked probability score"
    how = f"{_percent(abs(best['skill']))} {'better' if best['skill'] > 0 else 'worse'} in {what}"
    days = len(np.unique(results.times.astype("datetime64[D]")))
    if best["days"] < days:
        how += f", on the {count(int(best['days']), 'date')} with a known climate"
    if not np.isfinite(best["p_value"]):
        return f"There are {TOO_FEW} whether any method beats climatology; {who} is {how}."
    worse = rows.index[(rows["skill"] < 0) & (rows["p_value"] <= SIGNIFICANCE)]
    losers = (
        f" Significantly worse than climatology: {_titles(results, worse)}." if len(worse) else ""
    )
    winners, chance = rows.index[rows["beats"]], chance_text(best["p_value"])
    if len(rows) == 1:
        verb = "beats" if len(winners) else "does not beat"
        return f"{who} {verb} climatology: it is {how} ({chance})."
    if winners.empty:
        return f"No method beats climatology. The best, {who}, is {how} ({chance}).{losers}"
    if list(winners) == [name]:
        return f"Only {who} beats climatology: it is {how}.{losers}"
    verb = "beat" if len(winners) > 1 else "beats"
    said = (
        "Every method beats" if len(winners) == len(rows) else f"{_titles(results, winners)} {verb}"
    )
    return f"{said} climatology. The best, {who}, is {how}.{losers}"


def coverage_verdict(results: Results, method: Method) -> str:
    """Whether a method's intervals hold as many observations as they should."""
    row = results.methods.index(method)
    seen, ideal = (
        pooled_series(results.daily_terms(n))[row] for n in ("coverage", "ideal_coverage")
    )
    finding = coverage_finding(seen, ideal, results.cases, results.dependence_length)
    return (
        f"The {results.plan.level:.0%} interval held {seen.mean():.0%} of the observations, where "
        f"{ideal.mean():.0%} is ideal: {finding}."
    )


def coverage_finding(seen: Array, ideal: Array, cases: int, dependence_length: int = 1) -> str:
    """From each day's coverage and its ideal: whether the hits are too few, too many or neither."""
    test = mean_test(seen - ideal, dependence_length=dependence_length)
    if not test.can_tell:
        return TOO_FEW
    # A run of hits varies too little to show how large chance is; independent cases bound it.
    by_luck = 1.96 * np.sqrt(ideal.mean() * (1 - ideal.mean()) / cases)
    # Daily coverage has a long lower tail; at the full level, 8% of the findings would be false.
    if test.p_value > SIGNIFICANCE / 2 or abs(test.mean) <= by_luck:
        return "within chance"
    return "too few" if test.mean < 0 else "too many"


def _titles(results: Results, names: Iterable[str]) -> str:
    titles = {method.id: method.title for method in results.methods}
    *first, last = (titles[name] for name in names)
    return f"{', '.join(first)} and {last}" if first else last


def _in_sentence(title: str) -> str:
    is_name = title.startswith(("Brier", "Euclidean")) or title[:2].isupper()
    return title if is_name else title[:1].lower() + title[1:]


def _percent(share: float) -> str:
    return f"{share:.0%}" if share >= 0.02 else f"{share:.1%}"
