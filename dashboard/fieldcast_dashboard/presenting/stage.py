"""A slide in a live talk: where the talk stands, and the words and buttons round the cards."""

from dataclasses import dataclass
from html import escape

from fieldcast_dashboard.presenting.slides import Slide, hints_of
from fieldcast_dashboard.wording import for_page

_ICONS = {
    "ask": "M1 4h14M1 12h14M5 1v6M11 9v6",
    "screen": "M2 6V2h4M10 2h4v4M14 10v4h-4M6 14H2v-4",
    "previous": "M10 3 5 8l5 5",
    "next": "M6 3l5 5-5 5",
    "leave": "M3 3l10 10M13 3 3 13",
}


@dataclass(frozen=True)
class Stage:
    slide: Slide
    talk: str
    number: int
    #: How many scenes the talk has; none if a view is presented as it is.
    count: int
    #: Whether the controls stand beside it, and whether they have left the scene's choices.
    is_asking: bool = False
    is_changed: bool = False

    @property
    def name(self) -> str:
        """Of its sheet. A scene's own sheet stays as it is while the speaker answers a question."""
        return "asking" if self.is_asking else self._name_of(self.number)

    @property
    def neighbours(self) -> dict[str, str]:
        """The sheets that the browser may show at a key, before the server has heard of it."""
        steps = {"previous": self.number - 1, "next": self.number + 1}
        return {order: self._name_of(to) for order, to in steps.items() if 1 <= to <= self.count}

    def _name_of(self, number: int) -> str:
        return f"slide {self.talk} {number}"

    def top_html(self) -> str:
        slide = self.slide
        warnings = "".join(
            f'<p class="fc-slide-warning">{escape(for_page(text))}</p>' for text in slide.warnings
        )
        caption = f'<p class="fc-narration">{escape(slide.caption)}</p>' if slide.caption else ""
        title = f"<h2>{escape(slide.title)}</h2>"
        return f'<div class="fc-slide-top" data-fit>{title}{caption}{warnings}</div>'

    def foot_html(self) -> str:
        slide, source = self.slide, self.slide.source
        badge = (
            '<span class="fc-badge">Simulated data</span> ' if source and source.simulated else ""
        )
        words = [source.title, slide.facts, source.credit] if source else []
        origin = f"<span>{badge}{escape(' · '.join(filter(None, words)))}</span>"
        shared = escape(hints_of(slide.cards)[1])
        notes = f'<p class="fc-slide-notes">{escape(slide.notes)}</p>' if self.is_asking else ""
        return (
            f'<p class="fc-caption">{shared}</p>{notes}'
            f'<div class="fc-slide-foot">{origin}<nav>{self._buttons()}</nav></div>'
        )

    def _buttons(self) -> str:
        def button(order: str, words: str) -> str:
            sign = f'<svg viewBox="0 0 16 16"><path d="{_ICONS[order]}"/></svg>'
            return (
                f'<button data-order="{order}" title="{words}" aria-label="{words}">{sign}</button>'
            )

        back = '<button data-order="return" class="fc-return">Return to the scene</button>'
        return "".join(
            [
                back if self.is_changed or self.is_asking else "",
                button("ask", "Hide the controls" if self.is_asking else "Show the controls"),
                button("screen", "Full screen"),
                button("previous", "Previous"),
                f'<span class="fc-place">{self.number} of {self.count}</span>'
                if self.count
                else "",
                button("next", "Next"),
                button("leave", "Leave the presentation"),
            ]
        )
