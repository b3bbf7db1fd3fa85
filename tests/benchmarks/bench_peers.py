"""Fieldcast beside its peers: the same inputs, the same answers, and the ratio of the times."""

import os
import sys
import warnings
from functools import partial

import gstools
import numpy as np
import properscoring
import scipy.fft
import scoringrules
import xarray as xr
import xskillscore
from numpy.testing import assert_allclose
from scipy import ndimage
from scipy.spatial.distance import pdist
from skimage.registration import optical_flow_tvl1

import fieldcast as fc
from fieldcast.geo.distance import EARTH_RADIUS
from fieldcast.geostat import pairs
from fieldcast.geostat.circulant import PlaneEmbedding
from fieldcast.geostat.covariance import Correlation
from fieldcast.geostat.variogram import empirical_variogram
from fieldcast.io.catalogue import DATA_SETS
from fieldcast.io.fields import read_field
from fieldcast.margins.papers.bma import fit_mixture
from fieldcast.margins.papers.regression import MemberBias
from fieldcast.verify.ensemble import crps_ensemble
from fieldcast.verify.multivariate import energy_score, variogram_score
from fieldcast.warp import warp_field
from tests import synthetic
from tests.benchmarks.timing import IS_QUICK, measure, report_ratio

ICP_PAIR = ("wrf4ncar0531", "obs0601")
rng = np.random.default_rng(0)


def same(ours, theirs):
    assert_allclose(ours, theirs, rtol=1e-7, atol=1e-10)


def compare(task, ours, peers, target, *, agree=same, slow=()):
    """Against each of `peers`, and each `slow` one, which runs once on a share of the work."""
    own = measure(ours, repeat=5)
    print(f"{task} (peak {own.peak_mb:.0f} MB)")
    runs = [(name, measure(peer, repeat=1 if IS_QUICK else 3), 1) for name, peer in peers.items()]
    runs += [(name, measure(peer, repeat=1, warm_up=False), share) for name, peer, share in slow]
    for name, theirs, share in runs:
        agree(own.result, theirs.result)
        report_ratio(f"    {name}", own.seconds, theirs.seconds / share, target=target)
        print(f"        {theirs.cpu_seconds / share / own.cpu_seconds:.1f}× in CPU time")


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
    compare(
        "Variogram score, 1,000 × 50; ours in single precision",
        lambda: variogram_score(forecast, observed),
        peers,
        30,
    )


def pooled_variogram():
    sites, values, edges = (
        synthetic.scattered(800),
        rng.standard_normal((25, 800)),
        np.linspace(0, 600, 301),
    )

    def with_gstools():
        return gstools.vario_estimate(
            (sites.lat, sites.lon), values, edges / EARTH_RADIUS, latlon=True
        )[1]

    def with_scipy():
        """Equal bins and no gaps, which spare it a search and a count for each day."""
        km = 2 * EARTH_RADIUS * np.arcsin(pdist(sites.points) / 2)
        bins = (km / edges[1]).astype(np.intp)
        squares = np.bincount(bins, pdist(np.ascontiguousarray(values.T), "sqeuclidean"))[:300]
        counts = len(values) * np.bincount(bins)[:300]
        return squares[counts > 0] / (2 * counts[counts > 0])

    def ours():
        pairs.remembered.clear()
        return empirical_variogram(sites.points, values, edges).pooled().value

    compare(
        "Pooled variogram, 800 sites × 25 days, 300 bins, with nothing remembered",
        ours,
        {"SciPy's pdist with bincount": with_scipy},
        3,
        slow=[("GSTools", with_gstools, 1)],
    )


def fields():
    axis, model = np.arange(256.0), gstools.Exponential(dim=2, len_scale=10)

    def ours():
        embedding = PlaneEmbedding.build((256, 256), (1.0, 1.0), Correlation(10.0))
        return embedding.simulate(100, np.random.default_rng(0))

    def with_gstools():
        generator = gstools.SRF(model)
        return np.array([generator.structured([axis, axis], seed=seed) for seed in range(3)])

    def with_fft(fft, real, complex_):
        """The textbook embedding in a torus of twice the size, with two fields to a transform."""
        lags = np.minimum(np.arange(512), 512 - np.arange(512))
        eigenvalues = fft.fft2(np.exp(-np.hypot(lags[:, None], lags) / 10)).real
        amplitude, found = (np.sqrt(np.maximum(eigenvalues, 0)) / 512).astype(real), []
        for _ in range(50):
            noise = rng.standard_normal((512, 1024), real).view(complex_)
            field = fft.fft2(noise * amplitude)[:256, :256]
            found += [field.real.copy(), field.imag.copy()]
        return np.array(found)

    def agree(*samples):
        for sample in samples:
            assert_allclose(
                np.mean((sample[:, 10:] - sample[:, :-10]) ** 2) / 2, 1 - np.exp(-1), rtol=0.06
            )

    peers = {
        "NumPy circulant embedding": lambda: with_fft(np.fft, np.float64, np.complex128),
        "the same in single precision, SciPy's FFT": lambda: with_fft(
            scipy.fft, np.float32, np.complex64
        ),
    }
    compare(
        "100 exponential fields, 256 × 256; ours in single precision",
        ours,
        peers,
        3,
        agree=agree,
        slow=[] if IS_QUICK else [("GSTools (3 fields, scaled to 100)", with_gstools, 0.03)],
    )


def optical_flow():
    """TV-L1 at a range of settings, so that its best for speed and for the fit are both shown."""
    if not DATA_SETS["icp"].is_available:
        print("NOT MEASURED: the warp against TV-L1 needs `fieldcast fetch icp`.")
        return
    forecast, observed = (
        read_field(DATA_SETS["icp"].folder / f"{name}.rda").values for name in ICP_PAIR
    )
    own, peak = measure(lambda: warp_field(forecast, observed)), max(forecast.max(), observed.max())
    print(
        f"Warp of the real ICP pair: RMSE {own.result.after.rmse:.3f}, "
        f"{own.result.mass_ratio:.0%} of the rain kept; TV-L1 in single precision"
    )
    for attachment, warps in ((15, 5), (100, 2), (100, 5), (400, 2), (400, 5), (1600, 5)):
        options = {"attachment": attachment, "num_warp": warps}
        flow = partial(optical_flow_tvl1, observed / peak, forecast / peak, **options)
        theirs = measure(flow, repeat=1, warm_up=False)
        moved = np.indices(forecast.shape) + theirs.result
        flowed = ndimage.map_coordinates(forecast, moved, order=1, mode="nearest")
        (a, b), (c, d) = np.gradient(moved[0]), np.gradient(moved[1])
        report_ratio(f"    TV-L1 {options}", own.seconds, theirs.seconds, target=1)
        print(
            f"        RMSE {np.sqrt(np.mean((flowed - observed) ** 2)):.3f}, "
            f"{flowed.sum() / forecast.sum():.0%} of the rain kept, "
            f"{np.mean(a * d - b * c <= 0):.1%} of the cells folded"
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
    benchmarks = [pooled_variogram, fields, energy, variogram_scores]
    if not IS_QUICK:
        benchmarks += [ensemble_crps, bma, optical_flow]
    for benchmark in benchmarks:
        if benchmark.__name__ in sys.argv or not sys.argv[1:]:
            benchmark()
