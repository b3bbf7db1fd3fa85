from dataclasses import replace

import numpy as np
import pytest

import fieldcast as fc
from fieldcast.data.archive import Archive
from fieldcast.data.known import default_window, trainable_dates
from fieldcast.data.window import parse_window
from fieldcast.support.errors import FieldcastError, NotEnoughHistory
from tests import synthetic

SITES = synthetic.scattered(2)
DAY = np.timedelta64(1, "D")


def archive_at(times, lead, **description):
    values = synthetic.arrays(SITES, dates=len(times))
    issued = times.astype("datetime64[s]") - lead
    return Archive.from_arrays(*values, times=times, issued=issued, sites=SITES, **description)


def test_a_window_has_one_spelling():
    written = ["25", " 30 Days", "3Y", "ALL", "6 months", "48h", 7]
    assert list(map(parse_window, written)) == [25, "30d", "3y", "all", "6month", "48h", 7]
    assert fc.method("bma[window=30 days]").id == "bma[window=30d]"


@pytest.mark.parametrize("text", ["0", "0d", "-3", "2.5", "3m", "soon", "9999y"])
def test_a_wrong_window_is_refused(text):
    with pytest.raises(FieldcastError, match="'all'"):
        parse_window(text)


@pytest.mark.parametrize("lead", [1, 40])
def test_a_span_ends_at_the_issue_time_and_counts_days_without_data(lead):
    times = np.delete(np.datetime64("2020-01-01") + np.arange(120), [60, 61, 62])
    archive = archive_at(times, lead * DAY)
    issued = np.datetime64("2020-03-15")
    found = archive.training(issued + lead * DAY, "30d").times
    assert (found[0], found[-1], len(found)) == (issued - 29 * DAY, issued, 27)
    assert times[trainable_dates(archive, "30d")[0]] == times[29] + lead * DAY


def test_all_is_everything_known_and_a_span_of_years_follows_the_calendar():
    archive = archive_at(np.datetime64("2019-01-01") + np.arange(800), 2 * DAY)
    assert len(replace(archive, window="all").training(archive.times[-1]).times) == 798
    assert len(archive.training("2021-01-02", "1y").times) == 366
    monthly = archive_at(np.datetime64("2000-01") + np.arange(96), 10 * DAY, period="month")
    found = monthly.training("2007-06", "3y").times
    assert [str(time)[:7] for time in found] == ["2004-06", "2005-06", "2006-06"]


@pytest.mark.parametrize("window", [None, 4, "9d", "all"])
def test_the_trainable_dates_are_those_whose_training_loads(window):
    times = np.delete(np.datetime64("2020-01-01") + np.arange(70), np.arange(30, 45))
    archive, loaded = archive_at(times, 3 * DAY), []
    for position, time in enumerate(times):
        try:
            archive.training(time, window).rows()
        except NotEnoughHistory as error:
            assert "Choose a date" in str(error)
        else:
            loaded.append(position)
    assert trainable_dates(archive, window).tolist() == loaded
    assert 0 < len(loaded) < len(times)


@pytest.mark.parametrize(
    ("hours", "dates", "expected"), [(24, 60, 25), (6, 200, 40), (1, 700, 240), (1, 120, 48)]
)
def test_the_default_window_spans_days_on_hourly_data(hours, dates, expected):
    archive = archive_at(np.datetime64("2020-01-01T00") + hours * np.arange(dates), DAY)
    assert default_window(archive) == len(archive.training(archive.times[-1]).times) == expected
