"""A raw single run against a raw ensemble is an unfair comparison."""

from collections.abc import Sequence
from dataclasses import dataclass

from fieldcast.data.archive import Archive
from fieldcast.methods import Method, method
from fieldcast.support.messages import listing


@dataclass(frozen=True)
class Unfairness:
    text: str
    #: The calibrated form of each raw system, where it is not among the methods yet.
    remedies: tuple[Method, ...]


def unfairness(archive: Archive, methods: Sequence[Method]) -> Unfairness | None:
    """What to say if the methods set a raw single run against a raw ensemble."""
    raw = [
        one for one in methods if one.id.partition("@")[0] == "raw" and not one.obstacle(archive)
    ]
    singles = [one.system for one in raw if len(one.own_part(archive).members) == 1]
    if not 0 < len(singles) < len(raw):
        return None
    calibrated = [method(one.id.replace("raw", "auto", 1).partition("[")[0]) for one in raw]
    present = {one.id for one in methods}
    return Unfairness(
        f"This is not a fair fight: {listing(singles)} is a single run, which states no "
        "uncertainty, and the CRPS punishes that. Compare the systems in calibrated form too.",
        tuple(one for one in calibrated if one.id not in present),
    )
