"""What a page is: a few parameters, and a function from the selection to blocks."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, ClassVar

import pandas as pd
import panel_material_ui as pmui
import param

from fieldcast.backtesting import SCORES, Results
from fieldcast.backtesting.fairness import unfairness
from fieldcast.backtesting.grouped import GroupedResults
from fieldcast.backtesting.plan import hindrance_of_withholding
from fieldcast.methods import Method
from fieldcast.question import Question
from fieldcast.studies.provenance import Provenance, provenance_of
from fieldcast.studies.study import Study
from fieldcast.support.arrays import Array
from fieldcast.support.messages import Message
from fieldcast_dashboard.blocks import Block, Note, Source, Table
from fieldcast_dashboard.selection import Selection
from fieldcast_dashboard.spelling import command_of
from fieldcast_dashboard.state import Store
from fieldcast_dashboard.url import PAGE_PREFIX, PLACE_IN_TALK, query_of
from fieldcast_dashboard.widgets import Bound, small

SIDEBAR_CONTROLS = frozenset(("data", "lead", "methods", "area", "span", "threshold", "settings"))
Show = Callable[[Sequence[Block]], None]


class Page(param.Parameterized):
    """A page works without a browser too, for reports and for scenes that are computed ahead.

    Its parameters (strings, numbers, booleans, selectors and lists of strings) are mirrored in the
    URL, and a change to one computes the page again. Those with a negative precedence are private.
    """

    #: Whether to show the date slider.
    uses_date: ClassVar[bool] = False
    shows_one_lead: ClassVar[bool] = True
    #: Whether the page has something to show even if the sidebar's data set cannot be opened.
    stands_alone: ClassVar[bool] = False
    #: Whether there are widgets among its blocks.
    has_widgets: ClassVar[bool] = False
    #: The sidebar's controls that never make a difference to it.
    unused_controls: ClassVar[tuple[str, ...]] = ()

    def __init__(self, store: Store) -> None:
        super().__init__()
        self.store = store
        self._widgets: dict[str, Any] = {}

    def content(self, selection: Selection, show: Show) -> Sequence[Block]:
        """Compute the blocks, on a worker thread; `show` displays partial results on the way.

        This must touch no widget. A `FieldcastError` is shown in the blocks' place. The result is
        remembered for as long as the store and the page's mirrored parameters are the same.
        """
        raise NotImplementedError

    def content_alone(self, show: Show) -> Sequence[Block]:
        """Like `content`, for a page that `stands_alone`, when there is no selection."""
        raise NotImplementedError

    def controls(self, selection: Selection) -> Sequence[Any]:
        """The widgets above the blocks, asked for again after each change; reuse them."""
        return ()

    def controls_alone(self) -> Sequence[Any]:
        """Like `controls`, when there is no selection."""
        return ()

    def tapped(self, selection: Selection, key: str, lon: float, lat: float) -> None:
        """A click on the map with this key."""

    @property
    def was_started_by_button(self) -> bool:
        """Whether the visitor has asked for the page's long work, which then needs no estimate."""
        return False

    def next_frame(self, selection: Selection) -> dict[str, str] | None:
        """The store's choices that Play goes to, if not simply the next date."""
        return None

    def sidebar_controls(self) -> frozenset[str]:
        """Which of the sidebar's controls make a difference to the page as it stands."""
        return SIDEBAR_CONTROLS.difference(self.unused_controls)

    def completed(self, selection: Selection) -> Selection:
        """With what the page puts in the place of an empty choice, for the sidebar to show."""
        return selection

    def suits(self, selection: Selection, name: str, value: Any) -> bool:
        """Whether a value of one of its parameters can apply. The controls offer no other."""
        if name != "score":
            return True
        if selection.question.withhold_sites and hindrance_of_withholding(value, SCORES[value]):
            return False
        return SCORES[value].applies(selection.archive)

    def dates(self, selection: Selection) -> Array:
        """Positions of the dates that it can show."""
        return selection.dates

    def offered_methods(self, selection: Selection) -> Sequence[Method]:
        return selection.methods

    def picked(self, selection: Selection, name: str = "method") -> Method:
        """The method that a parameter names; by default the last, or the first to compare with."""
        fallback = 0 if name in ("reference", "left") else -1
        return pick(self.offered_methods(selection), getattr(self, name), fallback)

    def link(
        self, *, same_page: bool = False, own: Mapping[str, object] | None = None, **choices: str
    ) -> str:
        """The query of the view with some of the store's choices, or of the page's `own`, changed.

        Blocks outlive a talk's moving on, so it says nothing of where the talk stands.
        """
        fixed = dict.fromkeys(PLACE_IN_TALK, "")
        fixed |= {PAGE_PREFIX + name: str(value) for name, value in (own or {}).items()}
        return query_of(self.store, self if same_page else None, fixed | choices)

    def _unfairness(self, selection: Selection) -> list[Block]:
        """A warning where a raw single run meets a raw ensemble, with the way to be fair."""
        found = unfairness(selection.archive, selection.methods)
        if found is None:
            return []
        ids = ";".join(one.id for one in (*selection.chosen, *found.remedies))
        link = self.link(same_page=True, methods=ids)
        offers = {"Add the calibrated forms": link} if found.remedies else {}
        return [Note(key="fairness", text=found.text, tone="warning", offers=offers)]

    def question(self, selection: Selection) -> Question | None:
        """What the page asks, if its numbers come from a backtest or a composite."""
        return None

    def verified(
        self,
        selection: Selection,
        show: Show,
        blocks: Callable[[Selection, Any], Sequence[Block]],
        first: Sequence[Block] = (),
    ) -> list[Block]:
        """The blocks of the page's backtest, shown as it runs, with what they rest on."""

        def whole(results: Results | GroupedResults) -> list[Block]:
            own = blocks(selection, results)
            if not results.is_complete:
                own = _provisional(own, results)
            notes = footnotes(selection, results) if isinstance(results, Results) else []
            return [*first, *_design(results, own), *own, *self._unfairness(selection), *notes]

        question = self.question(selection)
        assert question is not None
        return whole(selection.verify(question, lambda so_far: show(whole(so_far))))

    def code(self, selection: Selection) -> str:
        """Python for the page's numbers, after lines that define `archive` and `methods`.

        With a question, they also define its answer: `results`, or a composite's `forecast`.
        """
        return ""

    def command(self, selection: Selection) -> str:
        """The command that gives the page's numbers; empty if there is none."""
        question = self.question(selection)
        return "" if question is None else command_of(question)

    def provenance(self, selection: Selection | None) -> Provenance | None:
        """What its figures rest on."""
        if selection is None:
            return None
        question = self.question(selection)
        if question is None:
            question = (
                selection.asking(date=selection.date) if self.uses_date else selection.question
            )
        return provenance_of(question)

    def source(self, selection: Selection | None) -> Source | None:
        """The data that it shows."""
        if selection is None:
            return None
        return Source(selection.title, selection.archive.credit, selection.archive.simulated)

    def own_study(self) -> Study | None:
        """If it shows files of its own and not the sidebar's data: the study of those."""
        return None

    def widget(self, name: str, kind: type, **options: Any) -> Any:
        """The widget for a parameter, made once. Options and `value` are updated on every call.

        Pass `value` where the parameter is left empty to mean a default that depends on the data.
        """
        options.setdefault("value", getattr(self, name))
        if name not in self._widgets:
            widget = small(kind, **{"margin": 4, "align": "center"} | options)
            self._widgets[name] = Bound(widget, lambda value: setattr(self, name, value))
        self._widgets[name].show(**options)
        return self._widgets[name].widget

    def choice(
        self, name: str, label: str, options: Mapping[str, Any], *, width: int = 190, **more: Any
    ) -> Any:
        """A drop-down list for a parameter; `options` maps labels to values."""
        return self.widget(
            name, pmui.Select, label=label, options=dict(options), width=width, **more
        )

    def offer(
        self, selection: Selection, name: str, label: str, options: Any = None, **more: Any
    ) -> Any:
        """A drop-down list, by default of a selector's objects, with what does not suit greyed."""
        options = options or self.param[name].get_range()
        # The value on show stays open, whatever a link made it.
        others = (one for one in options.values() if one != more.get("value", getattr(self, name)))
        unsuited = [one for one in others if not self.suits(selection, name, one)]
        return self.choice(name, label, options, disabled_options=unsuited, **more)

    def selector(self, name: str, label: str, *, width: int = 190) -> Any:
        """A drop-down list for a `param.Selector` whose objects have labels."""
        return self.choice(name, label, self.param[name].get_range(), width=width)

    def method_choice(self, selection: Selection, name: str = "method", width: int = 160) -> Any:
        options = {one.title: one.id for one in self.offered_methods(selection)}
        chosen = self.picked(selection, name)
        return self.choice(name, name.title(), options, value=chosen.id, width=width)

    def button(self, name: str, action: Callable[[], None], **options: Any) -> Any:
        """A button, made once."""
        if name not in self._widgets:
            plain = {"margin": 4, "align": "center", "variant": "outlined"}
            self._widgets[name] = pmui.Button(on_click=lambda _event: action(), **plain | options)
        self._widgets[name].param.update(options)
        return self._widgets[name]


def pick(methods: Sequence[Method], identity: str, fallback: int) -> Method:
    """The method with this id, or the one at position `fallback` if it is no longer chosen."""
    return next((method for method in methods if method.id == identity), methods[fallback])


def fit_code(selection: Selection, method: Method) -> str:
    """Python for `selection.model(method)`."""
    return f"fc.method({method.id!r}).fit(archive.training({selection.date!r}))"


def method_table(methods: Sequence[Method], cells: Any, **card: Any) -> Table:
    """Cells with a row for each method in turn, which gets the method's title and colour."""
    titles = pd.Index([method.title for method in methods], name="Method")
    colours = [method.colour for method in methods]
    return Table(cells=pd.DataFrame(cells).set_axis(titles), row_colours=colours, **card)


class BacktestPage(Page):
    """A page that shows the selection's backtest, and fills in while that runs."""

    always_shown: ClassVar[tuple[str, ...]] = ()

    def shown(self) -> Sequence[str]:
        """The scores and statistics that it shows, its `score` first. No others are computed."""
        chosen = [self.score] if "score" in self.param else []
        return list(dict.fromkeys([*chosen, *self.always_shown]))

    def blocks(self, selection: Selection, results: Any) -> Sequence[Block]:
        raise NotImplementedError

    def question(self, selection: Selection) -> Question:
        return selection.asking(scores=tuple(self.shown()))

    def content(self, selection: Selection, show: Show) -> Sequence[Block]:
        return self.verified(selection, show, self.blocks)


def _design(results: Results | GroupedResults, blocks: Sequence[Block]) -> list[Note]:
    """How the test differs from the usual one, unless a verdict says so."""
    plan = (results if isinstance(results, Results) else next(iter(results.values()))).plan
    if not plan.design or any(isinstance(b, Note) and plan.design in b.text for b in blocks):
        return []
    tone: Any = "warning" if plan.archive.design.looks_ahead else "info"
    return [Note(key="design", text=plan.design, tone=tone)]


def _provisional(blocks: Sequence[Block], results: Results | GroupedResults) -> list[Block]:
    """No part of the results may read as the whole: every verdict says so, or else a note."""
    part = "on part of the data"
    if isinstance(results, Results):
        part = f"on {len(results.times)} of {results.planned} dates"
    marked = [
        replace(one, text=f"So far, {part}, and not final: {one.text}", tone="info")
        if isinstance(one, Note) and one.tone == "answer"
        else one
        for one in blocks
    ]
    if marked != list(blocks):
        return marked
    return [Note(key="so-far", text=f"So far, {part}, and not final."), *blocks]


def footnotes(selection: Selection, results: Results) -> list[Note]:
    """What the figures rest on: the cases, the dates left out, and what the methods assumed."""
    where = f" in {selection.area.name}" if selection.area else ""
    text = results.extent(where)
    text += ", the same for every method." if results.is_complete else ", so far."
    notices = dict.fromkeys(text for method in results.methods for text in results.notices(method))
    notes = [Note(key="cases", text=" ".join([text, *list(notices)[:4]]))]
    if results.failures:
        failure, count = results.failures[0], len({f.date for f in results.failures})
        who = results.own(failure.method).heading
        text = f"Left out for all methods: {count} of the dates. {who} on {failure.date}: "
        notes.append(Note(key="failures", text=Message(text, failure.reason), tone="warning"))
    return notes
