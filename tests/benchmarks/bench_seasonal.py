"""Speed of the seasonal methods. With --global, on a grid of 42,000 cells, which takes minutes."""

import sys
from dataclasses import replace
from itertools import count

import numpy as np
from scipy.ndimage import gaussian_filter

import fieldcast as fc
from fieldcast.geo.grid import Grid
from fieldcast.geo.sites import grid_sites
from fieldcast.verify.multivariate import variogram_score
from fieldcast_assets.geography import is_land
from tests.benchmarks.timing import measure, report
from tests.seasonal import seasonal

MONTHS, MEMBERS, FIELDS = 384, 9, 500


def ocean(lon, lat, cells):
    """32 years of monthly forecasts at the first `cells` sea cells of a 1° grid."""
    grid, rng = Grid.from_axes(lon, lat), np.random.default_rng(0)
    sea = np.flatnonzero(~is_land(grid.lon, grid.lat))[:cells]
    assert len(sea) == cells

    def waves(length):
        noise = rng.standard_normal((MONTHS, *grid.shape), np.float32)
        fields = gaussian_filter(noise, (0, length, length), mode="wrap").reshape(MONTHS, -1)[
            :, sea
        ]
        return fields / fields.std()

    observation = 15 + 0.4 * waves(5) + 0.25 * waves(1.5)
    forecast = 15.5 + 0.15 * rng.standard_normal((MONTHS, MEMBERS, cells), np.float32)
    sites = grid_sites(grid, ocean=True).take(sea)
    return seasonal(forecast, observation, sites, period="month", lead=1)


def fit_and_draw(archive, name, *, target, repeat):
    runs = count()

    def task():
        # Under another name the archive is new to every cache, so tuning is timed as well.
        fresh = replace(archive, quantity=replace(archive.quantity, name=f"{name} {next(runs)}"))
        model = fc.method(name).fit(fresh.training(fresh.times[-1]))
        return model, model.predict(fresh.at(fresh.times[-1])).sample(FIELDS, seed=0).values

    timing = measure(task, repeat=repeat, warm_up=False)
    model, fields = timing.result
    components = model.dependence.components
    report(f"{name}: fit and {FIELDS} fields, {len(archive.sites):,} cells", timing, target=target)
    print(f"    {len(components.values)} components hold {components.shares.sum():.1%}")
    return fields


def year_of_fits(sample, name):
    fresh, method = replace(sample, quantity=replace(sample.quantity, name=name)), fc.method(name)
    method.fit(fresh.training("2014-01"))
    trainings = [fresh.training(date) for date in fresh.times[-12:]]
    timing = measure(lambda: list(map(method.fit, trainings)), repeat=1, warm_up=False)
    report(f"{name}: the 12 fits of one year of north-atlantic", timing)


def regional():
    sample = fc.load("north-atlantic")
    for name in "ema", "tapered-pca", "ngr-month", "ngr-month-site", "ngr-adaptive", "ngr-site":
        year_of_fits(sample, name)

    atlantic = ocean(np.arange(-99.5, 30), np.arange(0.5, 80), 5600)
    fit_and_draw(atlantic, "ema:pca-additive", target=5, repeat=1)
    fields = fit_and_draw(atlantic, "tapered-pca", target=5, repeat=2)
    observation = atlantic.read(MONTHS - 1)[1]
    variogram_score(fields[:2, :2], observation[:2])
    timing = measure(lambda: variogram_score(fields, observation), repeat=1, warm_up=False)
    report(f"variogram score, 5,600 cells and {FIELDS} members", timing, target=10)


def worldwide():
    world = ocean(np.arange(-179.5, 180), np.arange(-89.5, 90), 42_000)
    fit_and_draw(world, "tapered-pca", target=300, repeat=1)
    print("    target for the peak: 6000 MB")


if __name__ == "__main__":
    worldwide() if "--global" in sys.argv else regional()
