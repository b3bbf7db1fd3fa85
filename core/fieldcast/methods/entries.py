"""What the catalogue says about a margin, a dependence or a whole method."""

from dataclasses import dataclass

from fieldcast.data.archive import Archive
from fieldcast.data.training import Training
from fieldcast.dependence.base import Dependence
from fieldcast.dependence.model import Estimator
from fieldcast.margins.base import Margin


@dataclass(frozen=True)
class Needs:
    """The data that something can work with."""

    members: int = 1
    #: `True` for monthly or yearly means alone, `False` for anything but those.
    seasonal: bool | None = None
    #: Forecasts on the scale of the observations, not anomalies.
    absolute: bool = False
    #: A variable with a lower bound, such as wind speed or rain.
    lower_bound: bool = False
    #: An amount, whose lower bound is zero.
    from_zero: bool = False

    def unmet_by(self, data: Archive | Training) -> str | None:
        """What is lacking, to follow the method's name in a sentence."""
        if len(data.members) < self.members:
            return (
                f"needs ensemble spread, so at least {self.members} members; "
                f"this data set has {len(data.members)}"
            )
        if self.seasonal and data.period == "instant":
            return "needs monthly or yearly means over several years"
        if self.seasonal is False and data.period != "instant":
            return "needs daily or more frequent forecasts, not monthly or yearly means"
        if self.absolute and data.forecast_is_anomaly:
            return (
                "cannot be scored as it stands: the forecasts are anomalies and the observations "
                "absolute values. Choose a method that corrects each site's bias, such as 'ema'"
            )
        if self.lower_bound and data.quantity.lower == -float("inf"):
            return "needs a variable with a lower bound, such as wind speed or rain"
        if self.from_zero and data.quantity.lower != 0:
            return "needs a variable whose lower bound is zero, such as wind speed or rain"
        return None


@dataclass(frozen=True, kw_only=True)
class Entry:
    id: str
    title: str
    summary: str
    citation: str = ""
    #: That of the whole method that it names; without one, it gets a spare.
    colour: str = ""
    needs: Needs = Needs()


@dataclass(frozen=True, kw_only=True)
class MarginEntry(Entry):
    """A margin. Its id alone names the method that pairs it with `dependence`."""

    margin: Margin
    dependence: str = "independent"


@dataclass(frozen=True, kw_only=True)
class DependenceEntry(Entry):
    dependence: Dependence


@dataclass(frozen=True, kw_only=True)
class PairEntry(Entry):
    """A pair of a margin and a dependence, by their ids, that has a name of its own."""

    margin: str
    dependence: str


@dataclass(frozen=True, kw_only=True)
class JointEntry(Entry):
    """A model of all sites at once, which cannot be taken apart."""

    estimator: Estimator
