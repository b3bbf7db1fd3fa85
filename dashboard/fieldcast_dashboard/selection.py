"""What every page computes from: the sidebar's question, and the date on show."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

import numpy as np

from fieldcast.areas import Area
from fieldcast.backtesting import SCORES, Results
from fieldcast.backtesting.journey import pace_text
from fieldcast.backtesting.plan import default_members, sites_in
from fieldcast.backtesting.runner import verify
from fieldcast.daily.runs import awaits_observation, run_text
from fieldcast.data.archive import Archive
from fieldcast.data.case import Case
from fieldcast.data.collection import Collection
from fieldcast.data.times import format_time, lead_text
from fieldcast.dependence.model import Forecast, Model
from fieldcast.geo.sites import Sites
from fieldcast.methods import Method
from fieldcast.methods.naming import named, titled_for
from fieldcast.question import Question
from fieldcast.support.arrays import Array, stream
from fieldcast.support.caching import Memo
from fieldcast.support.errors import NO_OBSERVATIONS, FieldcastError
from fieldcast_dashboard.serving.sharing import shared
from fieldcast_dashboard.state import UPLOADED_DATA

T = TypeVar("T")

MAXIMUM_METHODS = 12
TOO_MANY = f"At most {MAXIMUM_METHODS} methods can be compared. Remove one to add another."


@dataclass(frozen=True, eq=False)
class Selection:
    #: The data set's name in the store.
    data: str
    #: About the sites one by one, with temperatures in °C and the methods that apply to the lead.
    question: Question
    archive: Archive
    all_systems: tuple[str, ...]
    #: The methods that apply, and those whose system has other leads alone.
    chosen: tuple[Method, ...]
    time: np.datetime64
    #: Positions of the dates that every method can forecast; all of them if there is none.
    dates: Array
    #: Positions of the dates from the question's start to its end.
    span: Array
    #: Whether the page shows one date.
    is_dated: bool
    #: The training window, if it was cut to what was known on the date that the data opens on.
    cut_window: int | None
    scheduler: str | None
    #: Choices that could not be honoured, in words, and what the store should hold instead.
    notices: tuple[str, ...]
    corrections: Mapping[str, Any]
    #: This visitor's results, so that they go when the visitor does.
    memo: Memo[Any] = field(repr=False)
    study_name: str = ""

    @property
    def collection(self) -> Collection:
        return self.question.data

    @property
    def methods(self) -> tuple[Method, ...]:
        return self.question.methods

    @property
    def area(self) -> Area | None:
        return self.question.area

    @property
    def threshold(self) -> float:
        assert self.question.threshold is not None
        return self.question.threshold

    @property
    def seed(self) -> int:
        return self.question.seed

    @property
    def date(self) -> str:
        return self.archive.label(self.time)

    @property
    def when(self) -> str:
        return self.archive.when(self.time)

    @property
    def issued(self) -> np.datetime64:
        return self.archive.issued[self.archive.index(self.time)]

    @property
    def run(self) -> str:
        if self.archive.period != "instant":
            return format_time(self.issued, "month")
        return run_text(self.issued)

    @property
    def awaits_observation(self) -> bool:
        return awaits_observation(self.archive, self.archive.index(self.time))

    def time_at(self, position: int) -> np.datetime64:
        """The time at a slider's position, which may lie beyond a single date."""
        return self.archive.times[min(position, len(self.archive.times) - 1)]

    @property
    def ensemble_size(self) -> int:
        return self.question.members or default_members(self.archive)

    @property
    def site_positions(self) -> Array:
        """Positions of the archive's sites in the region; all of them without one."""
        return sites_in(self.archive, self.area)

    @property
    def sites(self) -> Sites:
        return self.archive.sites.take(self.site_positions)

    def facts(self, *, dated: bool, one_lead: bool = True) -> str:
        """The variable, lead, run, date and region, in a line."""
        archive, question = self.archive, self.question
        lead = f"lead {lead_text(archive.lead)}" if archive.lead else ""
        if question.over:
            lead = f"leads {lead_text(question.over)}"
        elif question.depart:
            lead = f"leaving {lead_text(question.depart)} into the run, {pace_text(question.speed)}"
        facts = [archive.quantity.label(), lead if one_lead else "every lead"]
        if self.is_dated and archive.lead:
            facts.append(f"run of {self.run}")
        if dated and question.reads_one_lead:
            facts.append(f"valid {self.when}")
        if self.is_dated and question.reads_one_lead and self.awaits_observation:
            facts.append("not observed yet")
        facts.append(self.area.name if self.area else "")
        facts.append(f"window {self.cut_window}" if self.cut_window else "")
        return " · ".join(filter(None, facts))

    @property
    def title(self) -> str:
        """The study's or the data set's; whoever shows it says whether it is simulated."""
        return self.study_name or self.archive.title.removesuffix(" (simulated)")

    def case(self, *, reported: bool = False) -> Case:
        """The date's forecast in the region; with `reported`, at the observed sites alone."""
        case = self.archive.at(self.time)
        kept = np.isin(case.sites.positions_in(self.archive.sites), self.site_positions)
        if reported:
            if not self.archive.has_pairs.any():
                raise FieldcastError(NO_OBSERVATIONS)
            kept &= np.isfinite(self.archive.observed(case))
        if not kept.any():
            where = f" in {self.area.name}" if self.area else ""
            raise FieldcastError(
                f"No site{where} has {'an observation' if reported else 'a forecast'} for "
                f"{self.when}. Choose another date."
            )
        return case.take(kept)

    def remember(self, key: Any, compute: Callable[[], T]) -> T:
        """A result kept for this visitor, under a key that must cover all but the data and lead."""
        names = repr(self.question.names)  # a result may hold a method, with its title
        return self.memo.get((self.collection.fingerprint, self.archive.lead, names, key), compute)

    def named(self, methods: Sequence[Method]) -> tuple[Method, ...]:
        """Any methods, with the labels and colours that the visitor has given."""
        methods = titled_for(methods, lambda: self.archive)
        return named(methods, self.question.labels or {}, self.question.colours or {})

    def model(self, method: Method) -> Model:
        return method.fit(self.archive.training(self.time))

    def forecast(self, method: Method, *, grid: bool = False) -> Forecast:
        """The date's forecast at all sites; with `grid`, on the model's grid too."""
        return self.model(method).predict(self.archive.at(self.time, grid=grid))

    @property
    def is_of_one_event(self) -> bool:
        """Whether some method is a stated probability, which has only the scores of its event."""
        return any(one.states_probability(self.archive) for one in self.methods)

    def rng(self, method: Method, *labels: object) -> np.random.Generator:
        """Random numbers that depend on the seed, the method, the date and the labels alone."""
        return stream(self.seed, method.id, self.time, *labels)

    def asking(self, **changes: Any) -> Question:
        """The sidebar's question with these changes."""
        is_one_date = changes.get("date") is not None or changes.get("run") is not None
        unused: dict[str, Any] = {"withhold_sites": None} if is_one_date else {}
        question = replace(self.question, **unused | changes)
        if question.date is not None or question.run is not None:
            return replace(question, start=None, end=None, area_weights=False)
        if question.reads_one_lead:
            return question
        # Other leads are valid at other times, so the span counts in whole days.
        start, end = (day and str(day).partition("T")[0] for day in (question.start, question.end))
        return replace(question, start=start if self.span[0] else None, end=end)

    @property
    def may_cache(self) -> bool:
        """What a visitor uploaded must leave nothing behind on disk."""
        return self.data != UPLOADED_DATA

    def verify(self, question: Question, on_update: Callable[[Any], None] | None = None) -> Any:
        def with_names(results: Any) -> Any:  # another name or colour computes nothing again
            is_same = set(results.methods) <= set(question.methods)
            return results if is_same else results.renamed(question.methods)

        def run(update: Callable[[Any], None] | None) -> Any:
            return verify(
                question, scheduler=self.scheduler, cache=self.may_cache, on_update=update
            )

        def numbers() -> Any:
            if not self.may_cache:
                return run(on_update)
            update = on_update and (lambda so_far: on_update(with_names(so_far)))
            return shared((question.numbers_key, *SCORES.values()), run, update)

        return self.memo.get(
            question.key, lambda: with_names(self.memo.get(question.numbers_key, numbers))
        )

    def backtest(self, *scores: str, **changes: Any) -> Results:
        """These scores or statistics, of the sidebar's question with these changes."""
        return self.verify(self.asking(scores=scores, **changes))
