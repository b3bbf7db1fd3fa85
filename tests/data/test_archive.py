import dask.array
import numpy as np
import pytest

from fieldcast.backtesting import backtest
from fieldcast.data.archive import Archive
from fieldcast.data.known import trainable_dates
from fieldcast.data.summary import member_error_correlation, typical_threshold
from fieldcast.geo.sites import make_sites
from fieldcast.support.arrays import finite_mean
from fieldcast.support.errors import FieldcastError, NotEnoughHistory
from tests import synthetic


def test_training_holds_only_what_was_observed_at_the_issue_time():
    archive = synthetic.archive(5, dates=40)
    times = archive.training("2020-02-05").times
    assert len(times) == 25
    assert times[-1] == np.datetime64("2020-02-03")


def test_a_forecast_with_no_lead_does_not_train_on_its_own_observation():
    archive = synthetic.archive(5, lead_days=0)
    assert archive.training("2020-01-30").times[-1] == np.datetime64("2020-01-29")


def test_dates_without_data_do_not_count_toward_the_window():
    sites = synthetic.scattered(5)
    forecast, observation = synthetic.arrays(sites)
    observation[10:13] = np.nan
    archive = synthetic.daily(forecast, observation, sites)
    assert archive.training("2020-01-30").times[0] == np.datetime64("2020-01-01")
    assert trainable_dates(archive).tolist() == [29, 30, 31]


def test_a_monthly_mean_is_known_only_once_its_month_has_ended():
    months = np.datetime64("2000-01") + np.arange(96)
    archive = Archive.from_arrays(
        np.zeros((96, 1, 2)),
        np.zeros((96, 2)),
        times=months,
        issued=months.astype("datetime64[D]") - np.timedelta64(10, "D"),
        sites=synthetic.scattered(2),
        period="month",
    )
    training = archive.training("2007-06")
    assert [str(t)[:7] for t in training.times] == [f"{year}-06" for year in range(2000, 2007)]
    assert training.history(every_month=True).times[-1] == np.datetime64("2007-04-01")


def test_too_short_a_history_names_both_ways_out():
    training = synthetic.archive(5).training("2020-01-10")
    with pytest.raises(NotEnoughHistory, match=r"25 dates.* 8 were known.*2020-01-27.*window=8"):
        training.rows()


@pytest.mark.parametrize(
    ("date", "message"),
    [("2021-01-01", "nearest is for 2020-02-01"), ("soon", "like 2004-02-16"), ("", "as a date")],
)
def test_an_unknown_date_says_what_to_do(date, message):
    with pytest.raises(FieldcastError, match=message):
        synthetic.archive(5).at(date)


@pytest.mark.parametrize("date", ["2020-01-05", "2020010500", 20200105, "2020-01-05T01:00+01:00"])
def test_dates_can_be_written_in_several_ways(date):
    assert synthetic.archive(5).index(date) == 4


def test_a_malformed_archive_is_refused():
    forecast, observation = np.zeros((2, 1, 2)), np.zeros((2, 2))
    with pytest.raises(FieldcastError, match="'a' occurs twice"):
        synthetic.daily(forecast, observation, make_sites([0, 1], [0, 1], ids=["a", "a"]))
    with pytest.raises(FieldcastError, match="swapped"):
        synthetic.daily(forecast, observation, make_sites([47, 48], [-122, -121]))
    with pytest.raises(FieldcastError, match="issued after"):
        synthetic.daily(forecast, observation, synthetic.scattered(2), lead_days=-1)
    with pytest.raises(FieldcastError, match="observations have shape"):
        synthetic.daily(forecast, observation[:1], synthetic.scattered(2))


def test_the_fingerprint_follows_the_content():
    sites = synthetic.scattered(3)
    forecast, observation = synthetic.arrays(sites)
    first = synthetic.daily(forecast, observation, sites).fingerprint
    assert synthetic.daily(forecast.copy(), observation, sites, title="b").fingerprint == first
    observation[3, 1] += 1e-9
    assert synthetic.daily(forecast, observation, sites).fingerprint != first


def test_many_single_precision_values_keep_their_mean():
    assert finite_mean(np.full(2**25, 280, np.float32)) == 280


def test_member_error_correlations_equal_pandas_with_gaps():
    sites = synthetic.scattered(20)
    forecast, observation = synthetic.arrays(sites)
    forecast[3:9, 1], observation[::4, ::3] = np.nan, np.nan
    archive = synthetic.daily(forecast, observation, sites)
    errors = (archive.dataset.forecast - archive.dataset.observation).stack(case=["time", "site"])
    found = member_error_correlation(archive, np.arange(32))
    np.testing.assert_allclose(found, errors.T.to_pandas().corr())


def test_the_threshold_is_frost_only_where_it_freezes():
    sites = synthetic.scattered(20)
    forecast, observation = synthetic.arrays(sites)
    assert typical_threshold(synthetic.daily(forecast, observation - 8, sites)) == 0
    assert 28 <= typical_threshold(synthetic.daily(forecast, observation + 20, sites)) <= 32


def test_a_lazy_archive_reads_a_date_once_as_the_window_slides():
    sites, reads = synthetic.scattered(5), []
    forecast, observation = synthetic.arrays(sites, members=2)

    def day(block_id):
        reads.append(block_id[0])
        return forecast[block_id[0]][None]

    chunks = (1,) * len(forecast), (2,), (5,)
    lazy = dask.array.map_blocks(day, chunks=chunks, meta=np.empty((0, 0, 0)))
    archive, loaded = (synthetic.daily(f, observation, sites) for f in (lazy, forecast))
    assert archive.has_pairs.all()
    reads.clear()
    for position in (20, 21, 23, 19):
        ours, expected = (a.training(a.times[position], 4) for a in (archive, loaded))
        np.testing.assert_array_equal(ours.forecast, expected.forecast)
        np.testing.assert_array_equal(ours.observation, expected.observation)
    assert len(reads) == 4 + 1 + 2 + 4


def test_the_label_of_a_midnight_ends_an_hourly_span_there():
    sites = synthetic.scattered(3)
    times = np.datetime64("2020-01-01T20") + np.arange(10)
    values = synthetic.arrays(sites, dates=10)
    archive = Archive.from_arrays(
        *values, times=times, issued=times - np.timedelta64(1, "h"), sites=sites
    )
    midnight = archive.times[4]
    assert archive.when(midnight) == "2020-01-02 00:00"
    assert backtest(archive, ["raw"], end=archive.label(midnight)).times[-1] == midnight
