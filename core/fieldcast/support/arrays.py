"""Array types, seeded random streams and content hashes."""

import hashlib
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[Any]
Seed = int | np.random.Generator | None


def as_floats(values: ArrayLike) -> Array:
    """An array in double precision, with NaN for whatever a mask hides."""
    if isinstance(values, np.ma.MaskedArray):
        return np.ma.filled(values.astype(float), np.nan)
    if isinstance(values, list | tuple) and any(np.ma.isMaskedArray(part) for part in values):
        return np.array([as_floats(part) for part in values])
    return np.asarray(values, dtype=float)


def stream(seed: int, *labels: object) -> np.random.Generator:
    """Random numbers that depend on the seed and the labels alone, in any process and order.

    Parameters
    ----------
    seed : int
        The seed.
    *labels
        Anything that tells this stream from others, such as a method and a date.

    Returns
    -------
    numpy.random.Generator

    Examples
    --------
    >>> fc.stream(1, "a").random() == fc.stream(1, "a").random()
    True
    """
    text = "\x1f".join(str(part) for part in (seed, *labels))
    return np.random.default_rng(int.from_bytes(hashlib.sha256(text.encode()).digest()[:16]))


def digest(*parts: object) -> str:
    """A short hash of the content of arrays and of the text of anything else."""
    state = hashlib.sha256()
    for part in parts:
        if isinstance(part, np.ndarray) and part.dtype.kind not in "OT":
            state.update(f"{part.dtype}{part.shape}".encode())
            state.update(np.ascontiguousarray(part).reshape(-1).view(np.uint8).data)
        else:
            state.update(repr(part.tolist() if isinstance(part, np.ndarray) else part).encode())
        state.update(b"\x1f")
    return state.hexdigest()[:32]


def finite_mean(values: Array, axis: int | tuple[int, ...] | None = None) -> Array:
    """The mean of the finite values in double precision; NaN, without a warning, where none is."""
    present = np.isfinite(values)
    if present.size and present.all():
        return np.asarray(np.asarray(values).mean(axis=axis, dtype=np.float64))
    total = np.where(present, values, 0).sum(axis=axis, dtype=np.float64)
    return ratio(total, present.sum(axis=axis))


def finite_variance(values: Array, axis: int = 0, *, ddof: int = 1) -> Array:
    """The variance of the finite values; NaN where there are no more than `ddof` of them."""
    present = np.isfinite(values)
    if present.size and present.all() and present.shape[axis] > ddof:
        return np.asarray(np.asarray(values).var(axis=axis, dtype=np.float64, ddof=ddof))
    deviation = np.where(present, values - np.expand_dims(finite_mean(values, axis), axis), 0)
    return ratio((deviation**2).sum(axis=axis), np.maximum(present.sum(axis=axis) - ddof, 0))


def ensemble_variance(forecast: Array) -> Array:
    """S² over the members of (..., member, site), with divisor M − 1; zero for a single one."""
    return np.nan_to_num(finite_variance(forecast, axis=-2))


def ratio(numerator: Array | float, denominator: Array | float) -> Array:
    """A quotient that is NaN, without a warning, where the denominator is zero."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(np.equal(denominator, 0), np.nan, np.divide(numerator, denominator))
