"""Small fields whose displacement is known."""

import numpy as np
from scipy import ndimage

Y, X = np.mgrid[:48, :64]


def storm(x, y=24, size=30):
    return 10 * np.exp(-((X - x) ** 2 + (Y - y) ** 2) / size)


def temperature(dx=0, dy=0):
    """A window on one larger field, whose features lie (dx, dy) further on."""
    noise = ndimage.gaussian_filter(np.random.default_rng(1).normal(size=(90, 110)), 4)
    whole = 280 + 40 * noise + 0.05 * np.arange(90)[:, None]
    return whole[20 - dy : 68 - dy, 20 - dx : 84 - dx]


def jacobians(result):
    """By differences of the returned displacements, independently of the warp's own check."""
    (xy, xx), (yy, yx) = np.gradient(result.dx), np.gradient(result.dy)
    return (1 + xx) * (1 + yy) - xy * yx


def shift(result):
    return result.affine.east, result.affine.north
