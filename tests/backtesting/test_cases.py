"""The cases behind a backtest's summaries, and the dates that stand out among them."""

import numpy as np
import pytest

import fieldcast as fc
from fieldcast.backtesting.cases import bar_by_date, in_bar
from fieldcast.data.quantity import Quantity
from tests import synthetic

SITES = synthetic.scattered(30)


@pytest.fixture(scope="module")
def results():
    return fc.backtest(synthetic.archive(SITES, dates=34), ["raw", "emos-mean"])


@pytest.mark.parametrize("cache", [True, False])
def test_a_site_has_the_cases_that_make_its_score(results, cache):
    cases = fc.case_table(results, "emos-mean", site="7", cache=cache)
    observed = results.plan.archive.dataset["observation"].sel(site="7", time=results.times)
    np.testing.assert_allclose(cases["observation"], observed)
    np.testing.assert_allclose(
        cases["crps"], fc.crps_normal(cases["mean"], cases["spread"], cases["observation"])
    )
    assert cases["crps"].mean() == pytest.approx(results.by_site("emos-mean").loc["7", "crps"])


def test_the_last_bar_holds_the_observations_above_every_member(results):
    data = results.plan.archive.dataset.sel(time=results.times)
    above = (data["observation"] > data["forecast"].max("member")).to_numpy()
    table = bar_by_date(results, "raw", "rank", 4)
    assert list(table["in_bar"]) == list(above.sum(axis=1))
    assert list(table["expected"]) == pytest.approx([30 / 5] * len(table))
    cases = fc.case_table(results, "raw")
    assert list(in_bar(results, "raw", "rank", 4, cases)) == list(above.ravel())


def test_the_bars_of_the_pit_share_out_the_cases(results):
    cases, counts = (
        fc.case_table(results, "emos-mean"),
        results.histogram("emos-mean", "pit").counts,
    )
    found = [in_bar(results, "emos-mean", "pit", bar, cases).sum() for bar in range(len(counts))]
    assert found == list(counts)


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("bma", {}, "Unknown method of this backtest"),
        ("raw", {"site": "nowhere"}, "no site 'nowhere'"),
        ("raw", {"times": ["1999-01-01"]}, "None of these dates"),
    ],
)
def test_cases_that_were_not_verified_are_refused(results, name, options, message):
    with pytest.raises(fc.FieldcastError, match=message):
        fc.case_table(results, name, **options)


def planted():
    rng = np.random.default_rng(1)
    observation = rng.normal(10, 1, (45, 30))
    forecast = observation[:, None] - 3 + rng.normal(0, 0.3, (45, 4, 30))
    forecast[44] += 12  # a miss for every method
    forecast[33] -= 0.2  # the raw bias is as usual or worse, so all of it is removed
    forecast[36] -= 9
    observation[36] -= 9  # a cold spell, well forecast
    forecast[39] += np.array([-2, -1, 1, 2])[:, None]
    forecast[41] += 50  # the largest of misses, but at two stations alone
    observation[41, 2:] = np.nan
    return forecast, observation


def test_planted_dates_are_found():
    archive = synthetic.daily(*planted(), SITES)
    table = fc.notable_dates(fc.backtest(archive, ["raw", "error-dressing"]), "error-dressing")
    found = {reason: archive.index(time) for reason, time in table["time"].items()}
    assert found == {"miss": 44, "gain": 33, "extreme": 36, "disagreement": 39}
    assert table.loc["disagreement", "value"] == pytest.approx(np.std([-2, -1, 1, 2], ddof=1), 0.05)


def test_no_gain_or_disagreement_is_claimed_where_there_is_none():
    forecast, observation = planted()
    rain = Quantity("precipitation", "mm", 0)
    observation[20] += 5
    archive = synthetic.daily(abs(forecast[:, :1]), abs(observation), SITES, quantity=rain)
    table = fc.notable_dates(fc.backtest(archive, "raw"), "raw")
    assert list(table.index) == ["miss", "extreme"]
    assert archive.index(table.loc["extreme", "time"]) == 20  # the wettest, not the driest
