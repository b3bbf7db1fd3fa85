"""What the public data sets' readers share."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from fieldcast.data.archive import Archive
from fieldcast.data.collection import Collection
from fieldcast.io.leads import parse_leads
from fieldcast.support.errors import FieldcastError
from fieldcast.support.messages import listing


def by_hours(build: Callable[[int], Archive], hours: Sequence[int]) -> Collection:
    """A collection from a function that builds the archive for a lead in hours."""
    labels = tuple(f"{lead}h" for lead in hours)

    def read(lead: str | None) -> Archive:
        label = labels[0] if lead is None else str(parse_leads(lead))
        if label not in labels:
            raise FieldcastError(
                f"There is no lead {lead}: these forecasts are for {listing(labels)}."
            )
        return replace(build(hours[labels.index(label)]), lead=label, leads=labels)

    return Collection(read, leads=labels)
