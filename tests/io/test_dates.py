import numpy as np
import pandas as pd
import pytest

from fieldcast.io.formats.dates import parse_times


@pytest.mark.parametrize("start", ["1999-12-30", "2024-01-01 12:00", "2027-01-14", "2033-05-17"])
@pytest.mark.parametrize("step", ["h", "D"])
@pytest.mark.parametrize("count", [1, 50])
def test_unix_times_and_ten_digit_dates_are_told_apart(start, step, count):
    times = pd.Series(pd.date_range(start, periods=count, freq=step, unit="s"))
    for written in (times.astype(int), times.dt.strftime("%Y%m%d%H")):
        np.testing.assert_array_equal(parse_times(written), times)


def test_one_impossible_date_does_not_turn_the_others_into_unix_times():
    times = parse_times(pd.Series([2004022800, 2004022900, 2004023000]))
    assert times.astype(str).tolist() == ["2004-02-28T00:00:00", "2004-02-29T00:00:00", "NaT"]
