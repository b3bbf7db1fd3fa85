"""Which side of the threshold a question is about: frost lies below it, and heavy rain above."""

from fieldcast.question import Question
from fieldcast.support.errors import FieldcastError
from fieldcast.support.messages import Message, Option

NO_EVENT = Message("A decision is about an event. Give its ", Option("threshold"), " too.")
_SHARES = ("share-above", "share-below")


def _extreme(question: Question) -> str | None:
    return next(
        (s for s in (question.time_statistic, question.statistic) if s in ("min", "max")), None
    )


def harm_is_above(question: Question) -> bool:
    """Whether harm is a value above the threshold. For a share, it is any share above none."""
    if question.statistic in _SHARES:
        if question.harm and question.statistic != f"share-{question.harm}":
            raise FieldcastError(
                f"The statistic '{question.statistic}' already says which side does harm. Take "
                f"'share-{question.harm}', or do without ",
                Option("harm"),
                ".",
            )
        return True
    if side := question.harm or _extreme(question):
        return side in ("above", "max")
    return question.archive.quantity.harms_above(question.threshold or 0)


def asks_about_exceeding(question: Question) -> bool:
    """The side that an answer gives the chance of. For a decision, it is the harmful one."""
    if question.cost_loss or question.harm:
        return harm_is_above(question)
    return _extreme(question) != "min"
