"""Parameters, quantiles and probabilities are read and scored as what they are."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats

import fieldcast as fc
from fieldcast.data.display import for_display
from tests import stated
from tests.stated import CHANCE, KEYS, MEMBERS, PARAMETERS, QUANTILES, true_brier, true_crps

ROWS = stated.table()
CRPS = pytest.approx(true_crps(ROWS), rel=1e-5)


@pytest.fixture
def load(tmp_path):
    def load(columns, rows=ROWS, **options):
        rows[[*KEYS, *columns]].to_csv(path := tmp_path / "own.csv", index=False)
        return fc.load(path, **{"lead": "24h", "units": "degC"} | options)

    return load


def scores(archive, methods="raw", **asked):
    return fc.backtest(archive, methods, cache=False, scheduler="serial", **asked).scores


def notes(archive):
    return " ".join(map(str, archive.warnings))


@pytest.mark.parametrize(
    "names",
    [
        ("nn_mean", "nn_sd"),
        ("mean", "std"),
        ("mu", "sigma"),
        ("loc", "scale"),
        ("mean_nn", "sd_nn"),
        ("t_mean", "t_spread"),
    ],
)
def test_a_mean_and_a_spread_are_a_normal(load, names):
    archive = load(names[::-1], ROWS.rename(columns=dict(zip(PARAMETERS, names, strict=True))))
    assert scores(archive).crps["raw"] == CRPS
    assert "normal distribution" in notes(archive)


@pytest.mark.parametrize(
    ("name", "spread"),
    [
        ("variance", ROWS.nn_sd**2),
        ("log_sd", np.log(ROWS.nn_sd)),
        ("logvar", 2 * np.log(ROWS.nn_sd)),
    ],
)
def test_a_variance_or_a_logarithm_is_no_standard_deviation(load, name, spread):
    rows = ROWS.assign(**{f"nn_{name}": spread})
    assert scores(load(["nn_mean", f"nn_{name}"], rows)).crps["raw"] == CRPS


def test_any_two_columns_are_parameters_if_a_family_is_named(load):
    rows = ROWS.assign(z=ROWS.nn_mean, b=ROWS.nn_sd)
    assert scores(load(["z", "b"], rows, distribution="normal")).crps["raw"] == CRPS


@pytest.mark.parametrize("names", ["0.05 0.25 0.5 0.75 0.95", "p05 p25 median p75 p95"])
def test_other_names_of_quantiles(load, names):
    rows = ROWS.rename(columns=dict(zip(QUANTILES, names.split(), strict=True)))
    archive = load(names.split(), rows)
    assert archive.contents == "quantiles at 5, 25, 50, 75, 95%"
    assert scores(archive).crps["raw"] == CRPS


@pytest.mark.parametrize(
    ("family", "names", "peer"),
    [
        ("logistic", ("loc", "scale"), stats.logistic),
        ("truncated-normal", ("loc", "scale"), lambda a, b: stats.truncnorm(-a / b, np.inf, a, b)),
        ("censored-normal", ("loc", "scale"), stats.norm),
        ("log-normal", ("mu", "sigma"), lambda a, b: stats.lognorm(b, scale=np.exp(a))),
        (None, ("meanlog", "sdlog"), lambda a, b: stats.lognorm(b, scale=np.exp(a))),
        (None, ("shape", "scale"), lambda a, b: stats.gamma(a, scale=b)),
        (None, ("shape", "rate"), lambda a, b: stats.gamma(a, scale=1 / b)),
        ("gamma", ("mean", "sd"), lambda a, b: stats.gamma((a / b) ** 2, scale=b**2 / a)),
    ],
)
def test_each_family_is_the_one_that_is_named(load, family, names, peer):
    a, b = np.random.default_rng(1).uniform([[0.5], [0.3]], [[2], [0.8]], (2, 24))
    rows = ROWS[:24].assign(**{names[0]: a, names[1]: b}, observation=a + b)
    levels = (np.arange(20_000)[:, None] + 0.5) / 20_000
    quantiles = peer(a, b).ppf(levels).clip(min=0)
    expected = 2 * np.mean(((quantiles > a + b) - levels) * (quantiles - a - b))
    archive = load(names, rows, distribution=family, units="m/s")
    assert scores(archive).crps["raw"] == pytest.approx(expected, rel=1e-3)


def test_kelvin_moves_the_mean_and_not_the_spread(load):
    rows = ROWS.assign(nn_mean=ROWS.nn_mean + 273.15, observation=ROWS.observation + 273.15)
    archive = load(PARAMETERS, rows, units="K")
    assert scores(archive).crps["raw"] == CRPS
    brier = scores(for_display(archive), threshold=12).brier["raw"]
    assert brier == pytest.approx(true_brier(ROWS), rel=1e-4)


def test_quantiles_get_their_quantile_score(load):
    own = scores(load(QUANTILES)).loc["raw"]
    excess = ROWS[QUANTILES].to_numpy() - ROWS[["observation"]].to_numpy()
    pinball = np.mean(((excess > 0) - np.array(stated.LEVELS) / 100) * excess)
    assert own.crps == CRPS and own.quantile_score == pytest.approx(pinball, rel=1e-5)


def test_crossed_quantiles_are_sorted_with_a_note(load):
    rows = ROWS.copy()
    rows.loc[:2, ["q25", "q75"]] = ROWS.loc[:2, ["q75", "q25"]].to_numpy()
    archive = load(QUANTILES, rows)
    assert "cross in 3 cases" in notes(archive) and scores(archive).crps["raw"] == CRPS


def test_a_negative_spread_is_refused(load):
    with pytest.raises(fc.FieldcastError, match="negative sd"):
        load(PARAMETERS, ROWS.assign(nn_sd=np.log(ROWS.nn_sd)))


@pytest.mark.parametrize("whole", [1, 100])
def test_a_probability_gets_its_brier_score_and_no_other(load, whole):
    archive = load(CHANCE, ROWS.assign(prob_above_12=whole * ROWS.prob_above_12))
    assert ("percent" in notes(archive)) == (whole == 100)
    own = scores(archive)
    assert list(own.dropna(axis=1)) == ["brier"]
    assert own.brier["raw"] == pytest.approx(true_brier(ROWS), rel=1e-5)
    with pytest.raises(fc.FieldcastError, match="states no values"):
        scores(archive, scores="crps")
    with pytest.raises(fc.FieldcastError, match="says nothing of"):
        scores(archive, threshold=10)
    with pytest.raises(fc.FieldcastError, match="probabilit"):
        scores(archive, "emos")


def test_a_network_is_one_system_beside_an_ensemble(load):
    archive = load([*MEMBERS, *PARAMETERS])
    ensemble = next(name for name in archive.systems if name != "nn")
    own = scores(archive, f"raw@nn,raw@{ensemble}").crps
    assert own["raw@nn"] == CRPS
    assert own.iloc[1] == pytest.approx(scores(load(MEMBERS)).crps["raw"])


def test_the_mean_and_spread_of_members_beside_them_are_no_forecast(load):
    rows = ROWS.assign(mean=ROWS[MEMBERS].mean(axis=1), sd=ROWS[MEMBERS].std(axis=1))
    assert len(load([*MEMBERS, "mean", "sd"], rows).members) == 5


def test_systems_of_every_kind_join_from_files_of_their_own(tmp_path):
    kinds = {"A": MEMBERS, "B": PARAMETERS, "C": QUANTILES, "D": CHANCE}
    for name, columns in kinds.items():
        ROWS[[*KEYS, *columns]].to_csv(tmp_path / f"{name}.csv", index=False)
    files = {name: tmp_path / f"{name}.csv" for name in kinds}
    archive = fc.load(files, lead="24h", units="degC")
    assert list(scores(archive, "raw@B,raw@C").crps) == [CRPS, CRPS]
    briers = scores(archive, "raw@B,raw@C,raw@D").brier
    assert list(briers) == pytest.approx([true_brier(ROWS)] * 3, rel=1e-4)
    together = scores(archive, "raw@A,raw@B,auto,emos@B,raw:schaake@C,raw:geostat@B")
    assert together.crps["auto"] < 1.1 * together.crps["raw@B"] < together.crps["raw@A"]


@pytest.mark.parametrize("kind", ["variables", "dimension"])
def test_netcdf(kind, tmp_path):
    cube = ROWS.rename(columns={"date": "time"}).set_index(["time", "station"]).to_xarray()
    places = {name: cube[name].isel(time=0, drop=True) for name in ("latitude", "longitude")}
    dataset = xr.Dataset({"observation": cube.observation}, places)
    if kind == "variables":
        dataset = dataset.assign(t2m_mean=cube.nn_mean, t2m_sd=cube.nn_sd)
    else:
        levels = pd.Index(np.array(stated.LEVELS) / 100, name="quantile")
        dataset["t2m"] = xr.concat([cube[name] for name in QUANTILES], levels)
    dataset.to_netcdf(path := tmp_path / "own.nc")
    for source in (path, dataset):
        assert scores(fc.load(source, lead="24h", units="degC")).crps["raw"] == CRPS


def test_a_network_gets_fields_with_its_margins_and_the_true_correlation(load):
    rows = stated.table(dates=400)
    archive, last = load(PARAMETERS, rows), rows[-12:]
    model = fc.method("raw:geostat", window="all").fit(archive.training(archive.times[-1]))
    fields = model.predict(archive.at(archive.times[-1])).sample(4000, seed=0).values
    own = last.set_index("station").loc[archive.sites.id]
    assert fields.mean(axis=0) == pytest.approx(own.nn_mean, abs=0.1)
    assert fields.std(axis=0) == pytest.approx(own.nn_sd, rel=0.05)
    pairs = np.triu_indices(12, 1)
    truth = 0.8 * np.exp(-archive.sites.distances()[pairs] / 150)
    assert np.corrcoef(fields.T)[pairs] == pytest.approx(truth, abs=0.12)


def test_the_published_brier_scores_for_niamey(real_data):
    archive = fc.load(
        next((real_data / "niamey-pop").glob("*.rda")),
        distribution="probability",
        position="2.1,13.5",
        lead="24h",
    )
    published = {"ENS": 0.2662, "EPC": 0.2343, "EMOS": 0.2320, "Logistic": 0.2057}
    own = scores(archive, ",".join(f"raw@{name}" for name in published)).brier
    assert list(own) == pytest.approx(list(published.values()), abs=5e-5)


def test_the_published_crps_of_the_surfrad_network(real_data):
    own = scores(fc.load("surfrad-solar"), "raw@Network", scores="crps")
    assert own.crps["raw@Network"] == pytest.approx(49.68, abs=0.005)
