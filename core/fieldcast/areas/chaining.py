"""The order in which a route's pieces are travelled. Files of roads keep them in any order."""

from collections.abc import Sequence

import numpy as np
from scipy.spatial import KDTree

from fieldcast.geo.distance import arc_of_chord, chord_of_arc, nearest, unit_vectors
from fieldcast.support.arrays import Array

#: Ends this many km apart join. The closest is tried first, so that short pieces keep their ends.
JOINING = (0.002, 0.02, 0.2, 1.0)


def chained(pieces: Sequence[Array]) -> list[Array] | None:
    """Lines of (longitude, latitude) in order, each turned to start where the last one ends.

    The first piece keeps its direction. `None` if they branch, or lie apart and out of order.
    """
    ends = _ends(pieces)
    for reach in JOINING:
        if (gaps_between(pieces) <= reach).all():
            return list(pieces)
        if entries := _walk(ends, reach):
            return [pieces[end // 2][:: -1 if end % 2 else 1] for end in entries]
    return list(pieces) if _follow_on(ends, gaps_between(pieces)) else None


def gaps_between(pieces: Sequence[Array]) -> Array:
    """The km from the end of each piece to the start of the next."""
    ends = _ends(pieces)
    return arc_of_chord(np.linalg.norm(ends[2::2] - ends[1:-1:2], axis=1))


def _ends(pieces: Sequence[Array]) -> Array:
    """Piece k starts at row 2k and ends at row 2k + 1, so `end ^ 1` is a piece's other end."""
    return unit_vectors(*np.concatenate([piece[[0, -1]] for piece in pieces]).T)


def _walk(ends: Array, reach: float) -> list[int]:
    """The end by which each piece is entered, if all of them make one line or one ring."""
    distances, neighbours = KDTree(ends).query(
        ends, k=3, distance_upper_bound=float(chord_of_arc(reach))
    )
    if np.isfinite(distances[:, 2]).any():  # a junction
        return []
    others = np.where(neighbours[:, 0] == np.arange(len(ends)), neighbours[:, 1], neighbours[:, 0])
    joint = {end: other for end, other in enumerate(others.tolist()) if other < len(ends)}
    onward = [0]
    while (entry := joint.get(onward[-1] ^ 1)) not in (None, 0):
        onward.append(entry)
    back = [0]
    while entry is None and back[-1] in joint:
        back.append(joint[back[-1]] ^ 1)
    entries = back[:0:-1] + onward
    return entries if 2 * len(entries) == len(ends) else []


def _follow_on(ends: Array, gaps: Array) -> bool:
    """Whether each gap is the shortest way from the pieces before it to those after it.

    Any way between two pieces crosses the middle of one of the halves, quarters and so on.
    """
    is_open = gaps > JOINING[-1]
    if not is_open.any():
        return True
    middle = (len(gaps) + 1) // 2
    before, after = ends[: 2 * middle], ends[2 * middle :]
    # For each gap, the shortest way over both it and the middle.
    leaving = np.minimum.accumulate(nearest(before, after)[0][:, 0])[1::2]
    arriving = np.minimum.accumulate(nearest(after, before)[0][::-1, 0])[::-1][2::2]
    if (gaps > np.append(leaving, arriving) + JOINING[0])[is_open].any():
        return False
    return _follow_on(before, gaps[: middle - 1]) and _follow_on(after, gaps[middle:])
