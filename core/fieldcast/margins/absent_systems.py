"""A margin that pools the members, given stand-ins for any forecast system that is absent."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from fieldcast.data.case import Case
from fieldcast.data.stand_ins import StandIns
from fieldcast.data.training import Training
from fieldcast.distributions import Distribution
from fieldcast.margins.base import FittedMargin, Margin, Parameter
from fieldcast.support.arrays import Array


@dataclass(frozen=True, eq=False)
class WithStandIns(FittedMargin):
    fitted: FittedMargin
    stand_ins: StandIns
    notices: tuple[str, ...]

    @classmethod
    def fit(cls, margin: Margin, training: Training) -> "WithStandIns":
        fitted, lower = margin.fit(training.with_stand_ins()), training.quantity.lower
        stand_ins = StandIns.of(training.forecast, training.sites, training.member_systems, lower)
        return cls(fitted, stand_ins, fitted.notices)

    def predict(self, case: Case) -> Distribution:
        forecast = self.stand_ins.filled(case.forecast, case.sites)
        return self.fitted.predict(replace(case, forecast=forecast))

    def hindcasts(self, training: Training) -> Iterator[tuple[Distribution, Array]]:
        return self.fitted.hindcasts(training.with_stand_ins())

    def parameters(self) -> list[Parameter]:
        return self.fitted.parameters()
