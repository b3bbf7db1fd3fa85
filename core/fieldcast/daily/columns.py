"""What a table says of each distribution: its mean, quantiles and chances, and whether to act."""

import math
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np

from fieldcast.distributions import Distribution
from fieldcast.question import Question
from fieldcast.support.arrays import Array
from fieldcast.support.errors import FieldcastError
from fieldcast.support.messages import Option
from fieldcast.verify.decisions import should_act

_USUAL_PERCENTS = (10.0, 50.0, 90.0)


class Event(NamedTuple):
    #: 'below' includes the threshold itself, as everywhere else.
    side: Literal["below", "above"]
    threshold: float

    @property
    def column(self) -> str:
        return f"p_{self.side}_{self.threshold:z.12g}"

    def chance(self, distribution: Distribution) -> Array:
        below = distribution.cdf(self.threshold)
        return below if self.side == "below" else 1 - below


@dataclass(frozen=True)
class Columns:
    percents: tuple[float, ...]
    events: tuple[Event, ...]
    cost_loss: float | None

    @classmethod
    def of(cls, question: Question, own: Event | None = None) -> "Columns":
        """The event of the question's `own` threshold counts if no other is asked for."""
        percents = _numbers("quantiles", question.quantiles, "10,50,90") or _USUAL_PERCENTS
        if not all(0 < percent < 100 for percent in percents) or max(percents) < 1:
            raise FieldcastError(
                Option("quantiles"),
                f" takes percentages within 0 and 100, such as 10,50,90, not {question.quantiles}.",
            )
        events = [Event("below", one) for one in _numbers("below", question.below, "0")]
        events += [Event("above", one) for one in _numbers("above", question.above, "10")]
        columns = cls(tuple(sorted(percents)), tuple(events), question.cost_loss)
        if own is not None and not events:
            columns = replace(columns, events=(own,))
        if columns.cost_loss is not None and len(columns.events) != 1:
            raise FieldcastError(
                "A decision is about one event. Give one value, with ",
                Option("below"),
                " or ",
                Option("above"),
                ".",
            )
        if question.harm and any(event.side != question.harm for event in events):
            raise FieldcastError(
                Option("harm", question.harm),
                " is for a composite's threshold, and cannot turn ",
                Option("below"),
                " or ",
                Option("above"),
                " round. Do without it.",
            )
        return columns

    def of_distribution(self, distribution: Distribution) -> dict[str, Array]:
        """Each column, with a value for each of its sites."""
        found = {"mean": distribution.mean()}
        found |= {f"q{one:02g}": distribution.quantile(one / 100) for one in self.percents}
        found |= {event.column: event.chance(distribution) for event in self.events}
        if self.cost_loss is not None:
            acts = should_act(found[self.events[0].column], self.cost_loss)
            found["decision"] = np.where(acts, "act", "wait")
        return found


def _numbers(name: str, text: str | None, example: str) -> tuple[float, ...]:
    try:
        numbers = [float(part) for part in text.split(",")] if text else []
    except ValueError:
        numbers = [math.nan]
    if not all(map(math.isfinite, numbers)):
        raise FieldcastError(
            Option(name), f" takes numbers with commas between them, such as {example}, not {text}."
        )
    return tuple(dict.fromkeys(numbers))
