"""The leading eigenvectors of a tapered covariance: as many as hold a share of its variance.

How many that takes is not known beforehand, and may be thousands. So a block Lanczos basis grows
until its Ritz pairs hold the share and have settled; the matrix is only ever multiplied.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import eigh, qr
from scipy.linalg.lapack import dpotrf, dtrtri

from fieldcast.geostat.taper import TaperedCovariance
from fieldcast.support.arrays import Array
from fieldcast.support.progress import checkpoint

#: The basis is kept within this many vectors, and this many numbers (1.6 GB).
_MOST_VECTORS = 7000
_MOST_NUMBERS = 400_000_000
_GROWTH = 1.3
_MOST_PASSES = 4
_ROUNDING = 1e-5  # of single precision, summed over a basis


@dataclass(frozen=True, eq=False)
class Components:
    """Eigenvalues in decreasing order, their unit eigenvectors (site, component), and the trace."""

    values: Array
    vectors: Array
    total: float

    @property
    def shares(self) -> Array:
        return self.values / self.total


def leading_components(
    matrix: TaperedCovariance, share: float, *, tolerance: float = 0.1
) -> Components:
    """The fewest leading components whose eigenvalues add up to `share` of the trace.

    Each has a residual |Av − λv| of at most `tolerance` times the smallest λ kept, so what the
    iteration gets wrong is small beside what the truncation drops. If the basis reaches its limit
    first, the components found by then are returned, and may hold less than the share.
    """
    size, total = len(matrix.diagonal), float(matrix.diagonal.sum())
    limit = min(size, _MOST_VECTORS, _MOST_NUMBERS // size)
    wanted = total * min(share, 1 - _ROUNDING)
    lanczos = _Lanczos(matrix, limit)
    while lanczos.trace < wanted and lanczos.count < limit:
        lanczos.extend()
    while True:
        goal = min(limit, _GROWTH * lanczos.count)
        while lanczos.count < goal:
            lanczos.extend()
        values, mixtures = lanczos.ritz_pairs()
        kept = min(int((np.cumsum(values) < wanted).sum()) + 1, int((values > 0).sum()))
        values, mixtures = values[:kept], mixtures[:, :kept]
        allowed = max(tolerance * values[-1], _ROUNDING * values[0])
        if lanczos.count == limit or lanczos.residuals(mixtures).max() <= allowed:
            break
    vectors = lanczos.basis.T @ mixtures
    # The sign is arbitrary; this one makes a component's strongest lobe positive.
    vectors *= np.where(vectors.max(axis=0) >= -vectors.min(axis=0), 1, -1).astype(np.float32)
    return Components(values, vectors, total)


class _Lanczos:
    """An orthonormal basis V of a block Krylov space, and the projection V A Vᵀ."""

    def __init__(self, matrix: TaperedCovariance, limit: int) -> None:
        size = len(matrix.diagonal)
        self.count = 0
        self._matrix = matrix
        # Narrow blocks converge in fewer vectors; wide ones read a large matrix less often.
        self._width = int(np.clip(size // 150, 32, 96))
        self._rows = np.empty((limit, size), np.float32)
        self._projection = np.zeros((limit, limit), np.float32)
        self._rng = np.random.default_rng(0)
        self._remainder = self._noise(self._width)
        self._nudge = np.float32(1e-7 * matrix.diagonal.mean())

    @property
    def basis(self) -> Array:
        return self._rows[: self.count]

    @property
    def trace(self) -> float:
        return float(self._projection.diagonal().sum(dtype=float))

    def extend(self) -> None:
        checkpoint()
        start = self.count
        block = self._remainder[: len(self._rows) - start]
        # Once the space is invariant nothing remains, and the nudge starts it afresh.
        block = _orthonormal(block + self._nudge * self._noise(len(block)))
        for _ in range(_MOST_PASSES):
            overlaps = block @ self.basis.T
            block = _orthonormal(block - overlaps @ self.basis)
            # A pass that took much away leaves rounding errors that need another.
            if np.linalg.norm(overlaps) < 0.5:
                break
        self.count += len(block)
        self._rows[start : self.count] = block
        image = (self._matrix @ block.T).T
        overlaps = image @ self.basis.T
        self._projection[start : self.count, : self.count] = overlaps
        self._remainder = image - overlaps @ self.basis

    def ritz_pairs(self) -> tuple[Array, Array]:
        """Approximate eigenvalues, largest first, and their vectors in terms of the basis."""
        lower = self._projection[: self.count, : self.count]
        values, mixtures = eigh(lower, lower=True, driver="evd", check_finite=False)
        return values[::-1].astype(float), np.ascontiguousarray(mixtures[:, ::-1])

    def residuals(self, mixtures: Array) -> Array:
        """|Av − λv|: only the image of the newest block leaves the basis."""
        newest = mixtures[-len(self._remainder) :]
        squares = newest * (self._remainder @ self._remainder.T @ newest)
        return np.sqrt(np.abs(squares.sum(axis=0)))

    def _noise(self, count: int) -> Array:
        return self._rng.random((count, self._rows.shape[1]), np.float32) - np.float32(0.5)


def _orthonormal(rows: Array) -> Array:
    """By a Cholesky factor if the rows are clearly independent, which is several times as fast."""
    exact = rows.astype(float)
    factor, has_failed = dpotrf(exact @ exact.T, lower=True)
    if not has_failed and factor.diagonal().min() > 1e-3 * factor.diagonal().max():
        return (dtrtri(factor, lower=True)[0] @ exact).astype(np.float32)
    return qr(rows.T, mode="economic", overwrite_a=True, check_finite=False)[0].T
