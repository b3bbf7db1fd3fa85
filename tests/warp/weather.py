"""Simulated weather with the correlation of the real thing, for testing the warp's verdicts."""

import numpy as np
import pandas as pd
from scipy import ndimage

from fieldcast.data.archive import Archive
from fieldcast.geo.grid import Grid
from fieldcast.geo.sites import grid_sites
from fieldcast.warp import against_chance
from fieldcast.warp.decoys import DECOYS

SHAPE = (30, 40)
ROWS, COLUMNS = np.indices(SHAPE)
_MARGIN = 12


def pattern(random, smoothness=2.5):
    """A field larger than the grid, of unit variance, whose features are longer than wide."""
    noise = random.normal(size=np.add(SHAPE, 2 * _MARGIN))
    field = ndimage.gaussian_filter(noise, (smoothness, 1.4 * smoothness), mode="wrap")
    return field / field.std()


def window(field, east=0, north=0):
    """The grid's part of a pattern that has been moved."""
    at = [ROWS + _MARGIN - north, COLUMNS + _MARGIN - east]
    return ndimage.map_coordinates(field, at, order=3)


def rain(values):
    """Wet on about a sixth of the grid, and more often in the middle, as a nested model is."""
    middle = np.exp(-(((ROWS - 14) / 13) ** 2) - ((COLUMNS - 21) / 17) ** 2)
    return 5 * np.maximum(values + middle - 1.4, 0) ** 1.5


def temperature(values):
    return 285 - 0.25 * ROWS + 2 * values


def forecast_of(truth, random, east=0, north=0, correlation=0.9):
    error = window(pattern(random))
    return correlation * window(truth, east, north) + np.sqrt(1 - correlation**2) * error


def skilful(kind, random):
    """A forecast that is 3 cells off in some direction, with errors of its own; and the truth."""
    truth, angle = pattern(random), random.uniform(0, 2 * np.pi)
    return kind(forecast_of(truth, random, 3 * np.cos(angle), 3 * np.sin(angle))), kind(
        window(truth)
    )


def unrelated(kind, random):
    return kind(window(pattern(random))), kind(window(pattern(random)))


def beats_chance(result, decoys=DECOYS):
    """The verdict. Most forecasts without skill already lose to the first four decoys."""
    if against_chance(result, decoys=4, scheduler="serial").chance.as_good:
        return False
    return against_chance(result, decoys=decoys, scheduler="serial").chance.is_beaten


def persistent(random, dates, memory=0.6):
    patterns = [pattern(random)]
    for _ in range(dates - 1):
        patterns.append(memory * patterns[-1] + np.sqrt(1 - memory**2) * pattern(random))
    return patterns


def archive(random, dates, *, east=None):
    """Daily temperature over fixed hills, forecast `east` cells off, or else without any skill."""
    hills, truths = 1.5 * pattern(random), persistent(random, dates)
    if east is None:
        forecasts = [window(other) for other in persistent(random, dates)]
    else:
        forecasts = [forecast_of(truth, random, east) for truth in truths]
    forecast, observed = (
        np.array([temperature(field + window(hills, moved)).ravel() for field in fields])
        for fields, moved in ((forecasts, east or 0), (map(window, truths), 0))
    )
    times = pd.date_range("2020-06-01", periods=dates).values
    sites = grid_sites(Grid.from_axes(0.1 * COLUMNS[0], 0.1 * ROWS[:, 0]))
    issued = times - np.timedelta64(1, "D")
    return Archive.from_arrays(forecast[:, None], observed, times=times, issued=issued, sites=sites)


def moving_storms(random, minutes_late, east=0):
    """Five hourly forecasts, and the observation, of showers that travel, grow and decay."""
    base, change, error = pattern(random), pattern(random), pattern(random)

    def at(hours, moved=0):
        field = np.cos(0.5 * hours) * base + np.sin(0.5 * hours) * change
        return window(field, 3 * hours + moved, hours)

    frames = [
        at(hour - minutes_late / 60, east) + 0.1 * window(error, 3 * hour, hour)
        for hour in range(-2, 3)
    ]
    return rain(np.array(frames) + 0.5), rain(at(0) + 0.5)
