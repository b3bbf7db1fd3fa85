"""How a forecast that is no ensemble states its distribution."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

if TYPE_CHECKING:  # --help needs the names of the families, and no NumPy
    from fieldcast.support.arrays import Array

QUANTILES, PROBABILITY = "quantiles", "probability"
#: The families that begin at zero, and those that do not.
FROM_ZERO = ("truncated-normal", "censored-normal", "log-normal", "gamma")
FAMILIES = ("normal", "logistic", *FROM_ZERO)


@dataclass(frozen=True)
class Statement:
    """Its numbers lie beside the members, as `coordinates` that change units as any value does.

    Those of a family are its location less and plus its scale: the mean and the standard deviation
    for a gamma or a log-normal. Those of quantiles are the quantiles. Those of a probability p of
    at most t are t, t + 1 and t + p.
    """

    kind: str
    coordinates: tuple[str, ...]
    #: The members that stand for it wherever an ensemble is needed.
    members: tuple[str, ...]
    #: Of its quantiles.
    levels: tuple[float, ...] = ()

    def within(self, system: str, members: tuple[str, ...] | None = None) -> Statement:
        """As it is called once its system has joined others."""
        coordinates = tuple(f"{system} {name}" for name in self.coordinates)
        members = members or tuple(f"{system} {name}".strip() for name in self.members)
        return replace(self, coordinates=coordinates, members=members)

    def values(self, beside: Mapping[str, Array]) -> list[Array]:
        return [beside[name] for name in self.coordinates]

    def __str__(self) -> str:
        if self.kind == QUANTILES:
            return f"quantiles at {', '.join(f'{100 * level:g}' for level in self.levels)}%"
        if self.kind == PROBABILITY:
            return "the probability of an event"
        return f"a {self.kind.replace('ed-', 'ed ')} distribution"
