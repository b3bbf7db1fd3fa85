"""Distances and times in words, with no more digits than a warp supports."""

from collections.abc import Sequence

import numpy as np

_MINUTES = {"minutes": 1, "hours": 60, "days": 1440}


def rounded(value: float) -> str:
    """Two significant digits, and at most one decimal."""
    value = float(f"{value:.2g}")
    return f"{value:,.0f}" if value >= 9.95 else f"{value:.1f}".removesuffix(".0")


def joined(parts: Sequence[str]) -> str:
    return " and ".join(filter(None, (", ".join(parts[:-1]), parts[-1])))


def duration(amount: float, unit: str) -> str:
    """Such as '12 minutes' or '1.5 hours'."""
    if unit == "minutes" and abs(amount) >= 90:
        unit = "hours" if abs(amount) < 4320 else "days"
        amount /= _MINUTES[unit]
    text = rounded(abs(amount))
    return f"{text} {unit.removesuffix('s') if text == '1' else unit}"


def lateness(amount: float, unit: str) -> str:
    """Such as '20 minutes late', '2 steps early' or 'on time'."""
    if not amount:
        return "on time"
    return f"{duration(amount, unit)} {'late' if amount > 0 else 'early'}"


def time_resolution(width: float, unit: str) -> float:
    """The round amount to which a time is worth stating, if its range is so wide."""
    amounts = [1, 2, 5, 10, 30, 60, 180, 360, 720, 1440] if unit == "minutes" else [0.1, 0.5, 1]
    return amounts[max(int(np.searchsorted(amounts, width / 4, side="right")) - 1, 0)]


def between(earliest: float, latest: float, unit: str) -> str:
    """Such as '10 to 30 minutes late' or '5 minutes early to 2 hours late'."""
    first, second = lateness(earliest, unit), lateness(latest, unit)
    if earliest * latest > 0 and first.split()[1:] == second.split()[1:]:
        small, large = (first, second) if earliest > 0 else (second, first)
        return f"{small.split()[0]} to {large}"
    return f"{first} to {second}"
