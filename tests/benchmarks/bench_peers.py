"""Fieldcast beside its peers: the same inputs, the same answers, and the ratio of the times."""

import os
import sys
import warnings

import gstools
import numpy as np
import properscoring
import scoringrules
import xarray as xr
import xskillscore
from numpy.testing import assert_allclose

import fieldcast as fc
from fieldcast.geo.distance import EARTH_RADIUS
from fieldcast.geostat.circulant import PlaneEmbedding
from fieldcast.geostat.covariance import Correlation
from fieldcast.geostat.variogram import empirical_variogram
from fieldcast.margins.bma import fit_mixture
from fieldcast.margins.regression import MemberBias
from fieldcast.verify.ensemble import crps_ensemble
from fieldcast.verify.multivariate import energy_score, variogram_score
from tests import synthetic
from tests.benchmarks.timing import measure

rng = np.random.default_rng(0)


def compare(
    task,
    ours,
    peers,
    target,
    *,
    agree=lambda a, b: assert_allclose(a, b, rtol=1e-8, atol=1e-10),
    slow=False,
    share=1,
):
    """Against the fastest of `peers`. A slow peer runs once, on `share` of the work."""
    own, theirs = measure(ours, repeat=5), {}
    for name, peer in peers.items():
        theirs[name] = measure(peer, repeat=1 if slow else 2, warm_up=not slow)
        agree(own.result, theirs[name].result)
    name = min(theirs, key=lambda key: theirs[key].seconds)
    seconds = theirs[name].seconds / share
    factor = seconds / own.seconds
    print(
        f"{task}: {own.seconds:.4f} s ({own.peak_mb:.0f} MB) against {name} {seconds:.3f} s "
        f"({theirs[name].peak_mb:.0f} MB): {factor:.1f}×, target {target}×: "
        f"{'met' if factor >= target else 'MISSED'}",
        flush=True,
    )


def ensemble_crps():
    forecast, observed = rng.standard_normal((10**6, 50)), rng.standard_normal(10**6)
    labelled = xr.DataArray(observed, dims="case"), xr.DataArray(forecast, dims=["case", "member"])
    peers = {
        "xskillscore": lambda: xskillscore.crps_ensemble(*labelled, dim=[]).values,
        "properscoring": lambda: properscoring.crps_ensemble(observed, forecast),
    }
    for backend in ("numba", "numpy"):
        peers[f"scoringrules ({backend})"] = lambda backend=backend: scoringrules.crps_ensemble(
            observed, forecast, estimator="qd", backend=backend
        )
    compare(
        "Ensemble CRPS, 1e6 × 50",
        lambda: crps_ensemble(forecast, observed, member_axis=1),
        peers,
        2,
    )


def energy():
    forecast, observed = rng.standard_normal((500, 5600)), rng.standard_normal(5600)
    # Its NumPy back end would need 11 GB for the differences.
    peers = {
        "scoringrules (numba)": lambda: scoringrules.es_ensemble(
            observed, forecast, backend="numba"
        )
    }
    compare("Energy score, 5,600 × 500", lambda: energy_score(forecast, observed), peers, 10)


def variogram_scores():
    forecast, observed = rng.standard_normal((50, 1000)), rng.standard_normal(1000)
    peers = {
        f"scoringrules ({backend})": lambda backend=backend: scoringrules.vs_ensemble(
            observed, forecast, p=0.5, backend=backend
        )
        for backend in ("numba", "numpy")
    }
    compare("Variogram score, 1,000 × 50", lambda: variogram_score(forecast, observed), peers, 30)


def pooled_variogram():
    sites, values, edges = (
        synthetic.scattered(800),
        rng.standard_normal((25, 800)),
        np.linspace(0, 600, 301),
    )

    def peer():
        return gstools.vario_estimate(
            (sites.lat, sites.lon), values, edges / EARTH_RADIUS, latlon=True
        )[1]

    def ours():
        return empirical_variogram(sites.points, values, edges).pooled().value

    compare("Pooled variogram, 800 sites × 25 days, 300 bins", ours, {"GSTools": peer}, 20)


def fields():
    axis, model = np.arange(256.0), gstools.Exponential(dim=2, len_scale=10)

    def ours():
        embedding = PlaneEmbedding.build((256, 256), (1.0, 1.0), Correlation(10.0))
        return embedding.simulate(100, np.random.default_rng(0))

    def peer():
        generator = gstools.SRF(model)
        return np.array([generator.structured([axis, axis], seed=seed) for seed in range(10)])

    def agree(*samples):
        for sample in samples:
            assert_allclose(
                np.mean((sample[:, 10:] - sample[:, :-10]) ** 2) / 2, 1 - np.exp(-1), rtol=0.06
            )

    compare(
        "100 exponential fields, 256 × 256",
        ours,
        {"GSTools (10 fields, times 10)": peer},
        200,
        agree=agree,
        slow=True,
        share=0.1,
    )


def bma():
    training = fc.load("uwme-2004").training("2004-02-16")
    forecast, observed = training.rows()
    errors = np.ascontiguousarray(observed - MemberBias.fit(training, "linear")(forecast.T))

    def plain_em():
        squares, weights, variance, previous = (
            errors**2,
            np.full(8, 1 / 8),
            observed.var(ddof=1),
            0.0,
        )
        while True:
            joint = weights[:, None] * np.exp(squares * (-0.5 / variance))
            total = joint.sum(axis=0)
            level = np.log(total).sum() - len(total) / 2 * np.log(2 * np.pi * variance)
            if abs(level - previous) / (1 + abs(level)) < np.sqrt(np.finfo(float).eps):
                return level
            joint /= total
            weights, variance, previous = (
                joint.mean(axis=1),
                np.vdot(joint, squares) / len(total),
                level,
            )

    def no_worse(ours, theirs):
        assert ours >= theirs

    compare(
        "BMA fit on uwme-2004",
        lambda: fit_mixture(errors, np.arange(8)).log_likelihood,
        {"plain NumPy EM": plain_em},
        10,
        agree=no_worse,
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    gstools.config.NUM_THREADS = os.cpu_count()
    print("GSTools runs on its", "Rust core" if gstools.config.USE_GSTOOLS_CORE else "Cython core")
    for benchmark in (energy, bma, pooled_variogram, fields, variogram_scores, ensemble_crps):
        if benchmark.__name__ in sys.argv or not sys.argv[1:]:
            benchmark()
