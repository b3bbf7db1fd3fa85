"""Where a forecast's warp cost stands among those of decoys, which know nothing of the day."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy

from fieldcast.support.messages import count

#: The lowest of this many decoys and the forecast is the forecast at most one time in ten.
_ENOUGH_FOR_RANKS = 9
#: With fewer, the forecast must also lie below this quantile of their predictive distribution.
_LEVEL = 0.05
_CLEAR_LEVEL = 0.005
FEWEST_DECOYS = 4
#: A lead over the decoys' mean cost that is smaller than this share of it counts as none.
_LEAST_SKILL = 0.02


@dataclass(frozen=True)
class Decoy:
    name: str
    cost: float
    #: The share of its RMSE that warping removed.
    reduction: float


@dataclass(frozen=True)
class Chance:
    """The forecast's warp cost, and those of its decoys against the same observation."""

    forecast_cost: float
    decoys: tuple[Decoy, ...]
    #: Whether the decoys are forecasts for other times, and not copies of this one.
    from_other_dates: bool

    @property
    def cost(self) -> float:
        """What a forecast without skill costs: the decoys' mean."""
        return float(np.mean([decoy.cost for decoy in self.decoys]))

    @property
    def skill(self) -> float:
        """1 for a perfect forecast, and 0 for one that is no better than chance."""
        return 1 - self.forecast_cost / self.cost if self.cost > 1e-9 else 0.0

    @property
    def reduction(self) -> float:
        return float(np.mean([decoy.reduction for decoy in self.decoys]))

    @property
    def as_good(self) -> int:
        """How many decoys cost no more than the forecast."""
        return sum(decoy.cost <= self.forecast_cost + 1e-9 for decoy in self.decoys)

    @property
    def is_beaten(self) -> bool:
        """Whether the forecast does better than luck would, but for one time in ten at most."""
        if self.as_good or self.skill < _LEAST_SKILL:
            return False
        return len(self.decoys) >= _ENOUGH_FOR_RANKS or self._lies_below(_LEVEL)

    @property
    def is_clear(self) -> bool:
        """Whether further decoys cannot change the verdict, or very seldom would."""
        if len(self.decoys) < FEWEST_DECOYS:
            return False
        return bool(self.as_good) or (self.is_beaten and self._lies_below(_CLEAR_LEVEL))

    def _lies_below(self, level: float) -> bool:
        size = len(self.decoys)
        spread = np.std([decoy.cost for decoy in self.decoys], ddof=1) * np.sqrt(1 + 1 / size)
        limit = self.cost + scipy.special.stdtrit(size - 1, level) * spread
        return bool(self.forecast_cost < limit)

    @property
    def decoys_are(self) -> str:
        return "forecasts for other dates" if self.from_other_dates else "mirrored or turned copies"

    @property
    def reading(self) -> str:
        skill, decoys = f"Warp skill {self.skill:z.2f}", f"{len(self.decoys)} {self.decoys_are}"
        if self.is_beaten:
            return f"{skill}: the forecast beats chance, fitting better than all {decoys}."
        if self.as_good:
            reason = f"{self.as_good} of {decoys} fit{'s' if self.as_good == 1 else ''} as well"
        else:
            reason = f"its lead over {count(len(self.decoys), 'decoy')} is too small to tell"
        return f"{skill}: the forecast does not beat chance, since {reason}."

    def summary(self) -> dict[str, Any]:
        return {
            "chance_cost": self.cost,
            "warp_skill": self.skill,
            "beats_chance": self.is_beaten,
            "chance_rmse_reduction": self.reduction,
            "decoys": "dates" if self.from_other_dates else "copies",
            "decoy_costs": {decoy.name: decoy.cost for decoy in self.decoys},
        }
