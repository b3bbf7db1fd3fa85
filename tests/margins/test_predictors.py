"""Further predictors: read from a user's files, used when they help, and cheap when they do not."""

import numpy as np
import pytest

import fieldcast as fc
from tests import stated
from tests.stated import KEYS, MEMBERS

ROWS = stated.table(dates=150, sites=10)
_DRAWS = np.random.default_rng(5).standard_normal((4, len(ROWS)))
# Cloud matters, but in no way that a straight line can follow.
ROWS = ROWS.assign(cloud=_DRAWS[0], a=_DRAWS[1], b=_DRAWS[2], c=_DRAWS[3])
ROWS["observation"] += 3 * np.abs(ROWS.cloud)
ROWS["miss"] = ROWS[MEMBERS].mean(axis=1) - ROWS.observation
TABLE = ROWS[[*KEYS, *MEMBERS, "cloud", "a", "b", "c", "miss"]]


def load(predictors=None, source=TABLE):
    return fc.load(source, lead="24h", units="degC", predictors=predictors)


def crps(archive):
    results = fc.backtest(archive, "auto", train_to="2021-06-15", scores="crps", scheduler="serial")
    return results.scores.crps["auto"]


def test_a_useful_predictor_helps_and_useless_ones_cost_under_a_percent():
    without = crps(load())
    assert crps(load("cloud,a")) < 0.75 * without
    assert crps(load("a,b,c")) < 1.01 * without


def test_the_model_says_which_predictor_matters():
    archive = load("a,cloud,b")
    text = fc.method("auto").fit(archive.training(archive.times[-1])).explanation()
    assert "CRPS for: cloud (+" in text


def test_a_predictor_that_gives_the_observation_away_gets_a_note():
    notes = [str(note) for note in load("cloud,miss").warnings if "away" in str(note)]
    assert len(notes) == 1 and "'miss'" in notes[0]


def test_an_unknown_predictor_is_refused():
    with pytest.raises(fc.FieldcastError, match="clouds"):
        load("clouds")


def test_predictors_stay_with_their_rows_in_a_table_and_in_netcdf(tmp_path):
    TABLE.sample(frac=1, random_state=0).to_csv(table := tmp_path / "own.csv", index=False)
    cube = ROWS.rename(columns={"date": "time"}).set_index(["time", "station"]).to_xarray()
    dataset = cube[["observation", "cloud"]].assign(t2m=cube[MEMBERS].to_array("member"))
    places = {name: cube[name].isel(time=0, drop=True) for name in ("latitude", "longitude")}
    dataset.assign_coords(places).to_netcdf(netcdf := tmp_path / "own.nc")
    for path, options in ((table, {}), (netcdf, {"variable": "t2m"})):
        archive = fc.load(path, lead="24h", units="degC", predictors="cloud", **options)
        expected = cube.cloud.sel(station=archive.sites.id).values
        assert len(archive.members) == len(MEMBERS)
        assert archive.beside(np.arange(150))["cloud"] == pytest.approx(expected, abs=1e-5)
