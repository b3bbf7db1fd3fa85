"""Undoing the noise of storage, so that 0.1 is equal to 0.1 however a file held it."""

import numpy as np

from fieldcast.support.arrays import Array

_SINGLE = 2 * float(np.finfo(np.float32).eps)
_ARITHMETIC = 1e-11
_TELLING_PLACES = 20
_HUGE = 1e19


def restored(fields: Array, error: Array | float, margin: float = 8) -> Array:
    """Fields (..., place) with their decimals put back, in place.

    A field is changed only if every value in it lies within `error` of a decimal, among decimals
    that are `margin` times further apart. Values that never were decimals thus stay as they are.
    """
    with np.errstate(all="ignore"):
        digits = np.floor(-np.log10(margin * np.asarray(error, float)))
        scale = 10.0 ** np.clip(np.nan_to_num(digits), 0, 22)

        def fit(values: Array) -> tuple[Array, Array]:
            rounded = np.round(values * scale) / scale
            apart = (np.abs(rounded - values) > error).any(axis=-1, keepdims=True)
            return rounded, ~apart & (digits >= 0)

        # A few places are enough to rule out most fields.
        if fit(np.array(fields[..., :: 1 + fields.shape[-1] // _TELLING_PLACES]))[1].any():
            rounded, fits = fit(fields)
            np.copyto(fields, rounded, where=fits)
    return fields


def from_single(fields: Array) -> Array:
    return restored(fields, _SINGLE * _largest(fields))


def after_arithmetic(fields: Array) -> Array:
    return restored(fields, _ARITHMETIC * _largest(fields), margin=1e4)


def _largest(fields: Array) -> Array:
    sizes = np.abs(fields)
    largest = np.fmax.reduce(sizes, axis=-1, keepdims=True, initial=0)
    if (largest < _HUGE).all():
        return largest
    return np.max(sizes, axis=-1, keepdims=True, initial=0, where=sizes < _HUGE)
