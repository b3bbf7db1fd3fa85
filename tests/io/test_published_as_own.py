"""Published files, opened with options alone, against the raw scores known for them."""

import numpy as np
import pandas as pd
import pytest

from fieldcast import FieldcastError, load
from fieldcast.data.intervals import DAY, Interval
from fieldcast.io.loading import read_collection
from fieldcast.io.options import Reading, ReadOptions
from fieldcast.verify.ensemble import crps_ensemble
from tests.files import said, values

RAIN = {"variable": "rain", "units": "mm"}


def crps(forecast, observation):
    return crps_ensemble(np.moveaxis(forecast, 1, 0), observation)


def from_2015(archive):
    return [array[archive.times >= np.datetime64("2015-01-01")] for array in values(archive)]


def test_frankfurt_is_one_place_without_a_position(real_data):
    archive = load(real_data / "frankfurt-rain/rain.rda", lead="24h", **RAIN)
    assert (len(archive.members), archive.sites.located) == (52, False)
    assert archive.interval == Interval("sum", DAY, stamp="start")
    assert crps(*from_2015(archive)).mean() == pytest.approx(0.7522, abs=5e-5)


def test_a_table_without_header_or_dates_takes_those_of_the_observations(real_data):
    files = {"source": real_data / "frankfurt-rain/fra_lead_3.txt", "lead": "72h"}
    files["obs"] = real_data / "frankfurt-rain/rain.rda"
    with pytest.raises(FieldcastError, match=r"no header.*member_columns="):
        load(**files)
    archive = load(**files, member_columns="column_2..column_53", **RAIN)
    assert "3,617 rows take those of 'rain.rda'" in said(archive)
    assert crps(*from_2015(archive)).mean() == pytest.approx(0.8560, abs=5e-5)


def test_east_africa(real_data):
    folder, options = real_data / "east-africa-rain", ReadOptions(**RAIN)
    systems = {"ECMWF": str(folder / "20*.txt"), "MOGREPS": str(folder / "UKMet*.txt")}
    archive = read_collection(systems, None, Reading(options)).archive("72h")
    kept = ~np.isin(archive.sites.name, ["63717", "63720", "63740", "63742"])
    forecast, observation = values(archive.take(kept))
    complete = np.isfinite(forecast).all(axis=1) & np.isfinite(observation)
    members = pd.Series(archive.members)
    parts = members.str.contains("ECMWF [^D]"), members.str.contains("MOGREPS")
    parts += (members.str.contains("DETFC"),)
    scores = [crps(forecast[:, part], observation)[complete].mean() for part in parts]
    assert complete.sum() == 5308
    assert scores == pytest.approx([2.3861, 3.0175, 3.2278], abs=5e-5)


@pytest.mark.parametrize(("kind", "rmse"), [("max", 1.91), ("min", 1.28)])
def test_seoul(real_data, kind, rmse):
    archive = load(
        real_data / "seoul-ldaps/Bias_correction_ucl.csv",
        columns="issued=Date",
        lead="24h",
        member_columns=f"LDAPS_T{kind}_lapse",
        obs_variable=f"Next_T{kind}",
    )
    forecast, observation = from_2015(archive)
    assert (len(archive.times), len(archive.sites)) == (310, 25)
    assert archive.interval == Interval(kind, DAY, stamp="start")
    assert np.sqrt(np.nanmean((forecast[:, 0] - observation) ** 2)) == pytest.approx(rmse, abs=5e-3)


def test_seoul_without_options_lists_its_columns(real_data):
    with pytest.raises(FieldcastError, match=r"member_columns=.*\n.*station \(station\); Date"):
        load(real_data / "seoul-ldaps/Bias_correction_ucl.csv")


@pytest.mark.parametrize(("day", "score"), [(1, 3.8), (5, 3.9), (10, 4.9)])
def test_india(real_data, day, score):
    folder = real_data / "india-ifs-aifs"
    archive = load(
        folder / "ifs_2015.nc", obs=folder / "obs_2015.nc", stamp="start", lead=f"{day}d"
    )
    assert np.nanmean(crps(*values(archive))) == pytest.approx(score, abs=0.05)
