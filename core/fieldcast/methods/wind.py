"""Catalogue entries of the wind methods."""

from fieldcast.dynamic import DGOP, SEMOS, STEMOS
from fieldcast.methods.entries import Entry, JointEntry, Needs

_SOURCE = "a study of Eta wind forecasts in Minas Gerais"
_NEEDS = Needs(seasonal=False, absolute=True, lower_bound=True)

ENTRIES: tuple[Entry, ...] = (
    JointEntry(
        id="dgop",
        title="DGOP",
        summary="A censored, transformed Gaussian field whose coefficients, and optionally "
        "variance, drift over time.",
        citation=_SOURCE,
        estimator=DGOP(),
        needs=_NEEDS,
        colour="#0f9fb0",
    ),
    JointEntry(
        id="stemos",
        title="STEMOS",
        summary="A censored, transformed Gaussian field with drifting coefficients and a "
        "variance that grows with the ensemble's spread.",
        citation=_SOURCE,
        estimator=STEMOS(),
        needs=_NEEDS,
        colour="#d9487a",
    ),
    JointEntry(
        id="semos",
        title="SEMOS",
        summary="STEMOS with coefficients that stay fixed over the training window.",
        citation=_SOURCE,
        estimator=SEMOS(),
        needs=_NEEDS,
        colour="#7b78e6",
    ),
)
