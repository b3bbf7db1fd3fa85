"""Catalogue entries of the wind methods."""

from functools import partial

from fieldcast.dynamic import DGOP, SEMOS, STEMOS
from fieldcast.methods.entries import Entry, JointEntry, Needs

_SOURCE = "a study of Eta wind forecasts in Minas Gerais"
_NEEDS = Needs(seasonal=False, absolute=True, lower_bound=True)
_wind_model = partial(JointEntry, citation=_SOURCE, needs=_NEEDS)

ENTRIES: tuple[Entry, ...] = (
    _wind_model(
        id="dgop",
        title="DGOP",
        summary="A censored, transformed Gaussian field whose coefficients, and optionally "
        "variance, drift over time.",
        estimator=DGOP(),
        colour="#0f9fb0",
    ),
    _wind_model(
        id="stemos",
        title="STEMOS",
        summary="A censored, transformed Gaussian field with drifting coefficients and a "
        "variance that grows with the ensemble's spread.",
        estimator=STEMOS(),
        colour="#d9487a",
    ),
    _wind_model(
        id="semos",
        title="SEMOS",
        summary="STEMOS with coefficients that stay fixed over the training window.",
        estimator=SEMOS(),
        colour="#7b78e6",
    ),
)
