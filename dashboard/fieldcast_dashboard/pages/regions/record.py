"""Beside an answer that says act or wait: what that rule would have done before its run."""

from collections.abc import Sequence
from dataclasses import replace

from fieldcast.backtesting.decisions import with_raw
from fieldcast.backtesting.statistics import DECISIONS
from fieldcast.question import Question
from fieldcast.support.errors import FieldcastError
from fieldcast.support.messages import Message
from fieldcast_dashboard.blocks import Block, Note
from fieldcast_dashboard.pages.base import Show
from fieldcast_dashboard.pages.decisions import record_table
from fieldcast_dashboard.selection import Selection


def with_record(
    selection: Selection, question: Question, blocks: Sequence[Block], show: Show
) -> list[Block]:
    """The answer is on show while the past is verified."""
    headline, *rest = blocks

    def beside(text: str, *cards: Block) -> list[Block]:
        own = list(rest)
        at = [block.key for block in own].index("answers")
        own[at:at] = cards
        return [headline, Note(key="past", text=text), *own]

    show(beside("Checking what this rule would have done on earlier dates…"))
    past = replace(question, date=None, run=None, grid=False, scores=(DECISIONS,))
    try:
        results = selection.verify(with_raw(replace(past, end=str(selection.issued))))
    except FieldcastError as error:
        return beside(Message("This rule has no record from before this run. ", error.message))
    decisions = results.decisions()
    where = " at the stations" if question.grid and results.plan.archive.grid is None else ""
    said = decisions.verdict(question.methods[0])
    verdict = f"Before this run{where}, {said[0].lower()}{said[1:]}"
    table = record_table(decisions, f": {results.extent(where)}")
    return beside(verdict, table)
