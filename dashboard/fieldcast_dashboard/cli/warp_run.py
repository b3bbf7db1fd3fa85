"""What `fieldcast warp` prints."""

import sys
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from fieldcast_dashboard.cli.console import print_table

if TYPE_CHECKING:
    import pandas as pd

    from fieldcast.warp import WarpSeries
    from fieldcast.warp.ranking import Ingredients, Ranked


def figures(ranking: list["Ranked"], weights: "Ingredients") -> dict[str, Any]:
    """The winner's figures, and with several forecasts those of each."""
    each = [_figures_of(entry) for entry in ranking]
    return each[0] | {"ranking": each, "weights": asdict(weights)} if len(each) > 1 else each[0]


def _figures_of(entry: "Ranked") -> dict[str, Any]:
    skill = entry.warp.skill_by_scale()
    place = {"forecast": entry.name, "rank": entry.rank, "warp_cost": entry.cost}
    verdict = {"reading": entry.warp.reading} | dict.fromkeys(
        ("chance_cost", "warp_skill", "beats_chance")
    )
    return place | verdict | entry.warp.summary() | {"fss": skill and skill.summary()}


def _print(table: "pd.DataFrame") -> None:
    print_table([table.index.name or "", *table.columns], table.itertuples(name=None))


def print_warps(ranking: list["Ranked"], weights: "Ingredients") -> None:
    """What is known before any decoy is warped."""
    from fieldcast.warp.tables import deformation_table, errors_table, ranking_table, skill_table

    result = ranking[0].warp
    if len(ranking) > 1:
        _print(ranking_table(ranking, weights))
    else:
        _print(errors_table(result))
        _print(deformation_table(result))
        if skill := result.skill_by_scale():
            event = result.pair.quantity.amount(skill.threshold, ".3g")
            print(f"Fractions skill score for {event} or more:")
            _print(skill_table(skill, result.pair.geometry.unit))
    sys.stdout.flush()


def print_verdicts(ranking: list["Ranked"]) -> None:
    from fieldcast.warp.tables import chance_table

    if len(ranking) > 1:
        for entry in ranking:
            print(f"{entry.name}: {entry.warp.reading}")
        return
    result = ranking[0].warp
    if result.chance is not None:
        _print(chance_table(result, result.chance))
    print(result.reading)


def print_series(series: "WarpSeries") -> None:
    from fieldcast.warp.tables import directions_table, series_table

    _print(series_table(series))
    _print(directions_table(series))
    print(series.reading)
