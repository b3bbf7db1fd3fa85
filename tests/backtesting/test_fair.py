"""No withheld observation reaches a forecast, and a map is honest where nothing is observed."""

from dataclasses import replace

import numpy as np
import pytest

import fieldcast as fc
from fieldcast.backtesting.plan import Plan
from fieldcast.backtesting.withholding import folds_of
from fieldcast.data.quantity import Quantity
from fieldcast.margins.auto.record import Auto
from fieldcast.methods import DEPENDENCES, MARGINS
from fieldcast.question import Question
from tests import synthetic

SITES = synthetic.scattered(12)
# Runs of 40 days about the turn of three years.
TIMES = np.concatenate(
    [np.datetime64(f"{year}-12-12") + np.arange(40) for year in (2017, 2018, 2019)]
)
DAY = np.datetime64("2019-01-01")
MONTHS = (np.datetime64("2008-01") + np.arange(144)).astype("M8[D]")
METHODS = [*MARGINS, *(f"bma:{name}" for name in DEPENDENCES), "dgop", "semos", "tapered-pca"]
KINDS = "temperature", "rain", "months"


def archive_of(kind="temperature", spoil=None):
    """`spoil` gives, for the dates, a mask of the observations that are replaced by others."""
    times = MONTHS if kind == "months" else TIMES
    forecast, observed = synthetic.arrays(SITES, dates=len(times))
    if spoil is not None:
        observed = np.where(spoil(times[:, None]), 25 - observed[::-1], observed)
    described = {"quantity": synthetic.TEMPERATURE, "issued": times - np.timedelta64(2, "D")}
    if kind == "rain":
        forecast, observed = (forecast - 8).clip(min=0), (observed - 8).clip(min=0)
        described["quantity"] = Quantity("rain", "mm", 0)
    if kind == "months":
        described |= {"period": "month", "issued": times}
    return fc.Archive.from_arrays(forecast, observed, times=times, sites=SITES, **described)


def fields(name, spoil=None, **design):
    """Drawn from the method as a backtest fits it."""
    method = fc.method(name)
    kind = next(kind for kind in KINDS if not method.obstacle(archive_of(kind)))
    question = Question(fc.Collection.of(archive_of(kind, spoil)), methods=(method,), **design)
    plan = Plan.of(question, question.archive)
    return plan.fit(method, DAY).predict(plan.archive.at(DAY)).sample(20, seed=0).values


FOLD = folds_of(SITES, 3, 0) == 0
DESIGNS = {
    "train_to": ("2018-11-30", lambda times: times > np.datetime64("2018-11-30"), slice(None)),
    "folds": ("year", lambda times: times.astype("M8[Y]") == np.datetime64("2019"), slice(None)),
    "withhold_sites": (3, lambda _: FOLD, FOLD),
}


@pytest.mark.parametrize("design", DESIGNS)
@pytest.mark.parametrize("name", METHODS)
def test_withheld_observations_do_not_reach_a_forecast(name, design):
    value, withheld, sites = DESIGNS[design]
    if design == "folds" and name in ("dgop", "semos"):
        with pytest.raises(fc.FieldcastError, match="cannot train on later years"):
            fields(name, folds=value)
        return
    honest = fields(name, **{design: value})[:, sites]
    assert np.array_equal(honest, fields(name, withheld, **{design: value})[:, sites])
    if fc.method(name).estimator.needs_training:
        others = fields(name, lambda times: ~withheld(times), **{design: value})
        assert not np.array_equal(honest, others[:, sites])


@pytest.mark.parametrize("design", ["train_to", "folds"])
def test_withheld_observations_do_not_reach_the_climate_that_skill_is_against(design):
    value, withheld, _ = DESIGNS[design]

    def skill(spoil):
        archive = archive_of("months", spoil)
        asked = {"start": "2019-06", "end": "2019-06", "scores": "crpss", design: value}
        return fc.backtest(archive, "raw", **asked).scores.crpss["raw"]

    scored = np.datetime64("2019-06-01")
    assert skill(None) == skill(lambda times: withheld(times) & (times != scored))
    assert skill(None) != skill(lambda times: ~withheld(times))


def test_the_verdict_names_the_design_and_looking_ahead():
    once = fc.backtest(archive_of(), "raw,emos", train_to="2018-12-31", scores="crps")
    assert "Trained once" in once.verdict() and once.times[0] == np.datetime64("2019-01-01")
    folds = fc.backtest(archive_of(), "raw,emos", folds="year", scores="crps")
    assert "looks ahead" in folds.verdict() and "looks ahead" in str(folds)
    assert len(folds.times) == len(TIMES)


@pytest.mark.parametrize(
    ("design", "cause"),
    [
        ({"train_to": "2030-01-01"}, "2030"),
        ({"train_to": "2001-01-01"}, "has 0 for"),
        ({"train_to": "soon"}, "soon"),
        ({"train_to": "2018-12-31", "folds": "year"}, "only one"),
        ({"withhold_sites": 1}, "2 folds or more"),
        ({"withhold_sites": 13}, "only 12 sites"),
        ({"withhold_sites": 3, "scores": "energy_score"}, "no whole field"),
    ],
)
def test_a_design_that_cannot_be_had_says_why(design, cause):
    with pytest.raises(fc.FieldcastError, match=cause):
        fc.backtest(archive_of(), "raw,emos", **design)


@pytest.mark.parametrize("known", [3, 8])
def test_the_80_percent_interval_of_auto_holds_at_unobserved_sites(known):
    held = []
    for seed in range(30):
        whole = synthetic.archive(known + 20, dates=45, site_bias=2.0, seed=seed)
        observed = whole.dataset["observation"].values
        blanked = whole.dataset["observation"].where(np.arange(known + 20) < known + 0 * observed)
        archive = replace(whole, dataset=whole.dataset.assign(observation=blanked))
        model = fc.method("auto").fit(archive.training(archive.times[-3]))
        for date in (-3, -2, -1):
            level = model.predict(archive.at(archive.times[date])).margin.cdf(observed[date])
            held.append(np.abs(level[known:] - 0.5) < 0.4)
    assert 0.72 < np.mean(held) < 0.88


def test_forecasts_issued_within_the_training_period_do_not_each_choose_anew(monkeypatch):
    archive, chosen, choose = synthetic.archive(6, dates=210, lead_days=6), [], Auto._choose
    monkeypatch.setattr(Auto, "_choose", lambda *given: chosen.append(1) or choose(*given))
    asked = {"scores": "crps", "scheduler": "serial", "cache": False}
    assert len(fc.backtest(archive, "auto", train_to="2020-07-18", **asked).times) == 10
    assert len(chosen) <= 3
