"""Newton's method within bounds, for smooth problems of a few parameters that are solved often."""

from collections.abc import Callable

import numpy as np
from scipy.linalg.lapack import dposv

from fieldcast.support.arrays import Array

#: From parameters to the value, its gradient, and its Hessian or an approximation of it.
Quadratic = Callable[[Array], tuple[float, Array, Array]]

_LEAST_DAMPING, _MOST_DAMPING = 1e-9, 1e9


def damped_newton(
    objective: Quadratic,
    start: Array,
    low: Array,
    high: Array,
    *,
    tolerance: float,
    steps: int = 40,
) -> tuple[Array, bool]:
    """The best parameters found, and whether a further step would gain less than `tolerance`.

    Parameters should be of order one. A step that fails is tried again with more damping
    (Levenberg 1944), and a parameter that is pressed against its bound is held there.
    """
    x = np.clip(start, low, high)
    value, gradient, hessian = objective(x)
    damping, identity = 1e-3 * abs(hessian.trace()) / len(x), np.eye(len(x))
    for _ in range(steps):
        free = np.where(gradient > 0, x > low, x < high)
        damping = max(damping, _LEAST_DAMPING)
        system = hessian * (free[:, None] & free) + damping * identity
        _, step, is_indefinite = dposv(system, -gradient * free)
        if not is_indefinite:
            if -gradient @ step < tolerance and damping < 1e-3:
                return x, True
            trial = np.minimum(np.maximum(x + step, low), high)
            outcome = objective(trial)
            if outcome[0] < value:
                x, (value, gradient, hessian), damping = trial, outcome, damping / 10
                continue
        if (damping := damping * 10) > _MOST_DAMPING:
            break
    return x, False
