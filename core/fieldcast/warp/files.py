"""From files to the pairs that are warped."""

from collections.abc import Sequence
from typing import Any

from fieldcast.io.fields import Source, read_sides
from fieldcast.io.options import Reading, ReadOptions
from fieldcast.warp.cropping import cell_limit
from fieldcast.warp.pair import FieldPair


def read_pairs(
    forecasts: Sequence[Source],
    observation: Source,
    options: ReadOptions,
    *,
    member: str | None = None,
    untrusted: bool = False,
    **layout: Any,
) -> list[FieldPair]:
    """Each forecast with the observation. `layout` is as for `FieldPair.of`."""
    limit = cell_limit(reduced="crop" in layout or "coarsen" in layout)
    reading = Reading(options, untrusted=untrusted, cell_limit=limit)
    *fields, observed = read_sides(forecasts, observation, reading, member)
    return [FieldPair.of(field, observed, **layout) for field in fields]
