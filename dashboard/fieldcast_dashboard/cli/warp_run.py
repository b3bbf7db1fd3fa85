"""What `fieldcast warp` does and prints. It is imported only when that command is run."""

import sys
from dataclasses import asdict, dataclass
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from fieldcast.io.export import write_netcdf
from fieldcast.io.source import DataSource
from fieldcast.studies.keys import QUESTION_KEYS, WARP_KEYS
from fieldcast.studies.provenance import provenance, stamped
from fieldcast.studies.writing import table_of
from fieldcast.support.errors import FieldcastError
from fieldcast.support.messages import Message, Option
from fieldcast.warp import WarpSettings, against_chance, rank, tables, warp_archive, warp_many
from fieldcast.warp.decoys import DECOYS, check_count
from fieldcast.warp.files import forecasts_in, pairs_in
from fieldcast.warp.ranking import WEIGHTS, Ingredients, Ranked, stacked
from fieldcast_dashboard.cli.console import print_json, print_table, progress_bar, warn
from fieldcast_dashboard.cli.job import Job


@dataclass(frozen=True)
class WarpJob:
    """What one date and an archive have in common."""

    job: Job
    settings: WarpSettings
    weights: Ingredients
    decoys: int | None
    scheduler: str | None
    output: Path | None
    as_json: bool

    def provenance(self, source: DataSource | None) -> dict[str, Any]:
        """Empty unless it is wanted, since checksums take time."""
        if self.output is None and not self.as_json:
            return {}
        study = self.job.study
        dates = {name: study.asked.get(name) for name in ("start", "end")}
        asked = table_of(dates, QUESTION_KEYS) | {"warp": table_of(study.warp, WARP_KEYS)}
        return provenance(source, asked)


def on_fields(choices: dict[str, Any], request: WarpJob) -> None:
    job, source = request.job, request.job.study.source
    names = list(forecasts_in(source))
    several = len(names) > 1
    if decoys := DECOYS if request.decoys is None else request.decoys:
        check_count(decoys)
    with progress_bar("Warping"):
        pairs = pairs_in(source, names, **choices)
        job.has_read(source := source.as_found())
        job.save()
        results = warp_many(pairs, settings=request.settings, scheduler=request.scheduler)
        warps = dict(zip(names, results, strict=True))
    ranking = rank(warps, weights=request.weights)
    if not request.as_json:
        _print_warps(ranking, request.weights)
    if decoys:
        test = partial(against_chance, weights=request.weights, scheduler=request.scheduler)
        with progress_bar("Warping decoys"):
            warps = {name: test(result, decoys=decoys) for name, result in warps.items()}
        ranking = rank(warps, weights=request.weights)
    record = request.provenance(source)
    if request.output is not None:
        dataset = stacked(ranking) if several else ranking[0].warp.to_dataset()
        write_netcdf(stamped(dataset, record), request.output, inputs=job.read_files)
    for entry in ranking:
        prefix = f"{entry.name}: " if several else ""
        warn(Message(prefix, text) for text in entry.warp.warnings)
    if request.as_json:
        print_json(_figures(ranking, request.weights) | {"provenance": record})
    else:
        _print_verdicts(ranking)
    _announce(request)


def on_archive(choices: dict[str, Any], request: WarpJob) -> None:
    choices = choices | {"settings": request.settings, "weights": request.weights}
    with progress_bar("Warping"):
        archive = (data := request.job.open()).archive()
        series = warp_archive(archive, **choices, scheduler=request.scheduler)
    warn([*archive.warnings, *series.warnings])
    request.job.save()
    record = request.provenance(data.source)
    about = {"title": archive.title, "lead": archive.lead}
    if request.output is not None:
        dataset = series.to_dataset(request.settings)
        dataset.attrs |= about | {"simulated": "yes" if archive.simulated else "no"}
        write_netcdf(stamped(dataset, record), request.output, inputs=request.job.read_files)
    if request.as_json:
        print_json(
            about | {"simulated": archive.simulated} | series.summary() | {"provenance": record}
        )
    else:
        print(f"{archive.title}, lead {archive.lead}")
        _print(tables.series_table(series))
        _print(tables.directions_table(series))
        print(series.reading)
    _announce(request)


def _announce(request: WarpJob) -> None:
    if request.output is not None and not request.as_json:
        print(f"Wrote {request.output}")


def parse_weights(text: str | None) -> Ingredients:
    try:
        return WEIGHTS if text is None else Ingredients(*map(float, text.split(",")))
    except (TypeError, ValueError):
        cause = f" takes three numbers, such as 3,1,6, not '{text}'."
        raise FieldcastError(Option("weights"), cause) from None


def _figures(ranking: list[Ranked], weights: Ingredients) -> dict[str, Any]:
    """The winner's figures, and with several forecasts those of each."""
    each = [_figures_of(entry) for entry in ranking]
    return each[0] | {"ranking": each, "weights": asdict(weights)} if len(each) > 1 else each[0]


def _figures_of(entry: Ranked) -> dict[str, Any]:
    skill = entry.warp.skill_by_scale()
    place = {"forecast": entry.name, "rank": entry.rank, "warp_cost": entry.cost}
    untested = dict.fromkeys(("chance_cost", "warp_skill", "beats_chance"))
    verdict = {"reading": entry.warp.reading} | untested
    return place | verdict | entry.warp.summary() | {"fss": skill and skill.summary()}


def _print(table: pd.DataFrame) -> None:
    print_table([table.index.name or "", *table.columns], table.itertuples(name=None))


def _print_warps(ranking: list[Ranked], weights: Ingredients) -> None:
    """What is known before any decoy is warped."""
    result = ranking[0].warp
    if len(ranking) > 1:
        _print(tables.ranking_table(ranking, weights))
    else:
        _print(tables.errors_table(result))
        _print(tables.deformation_table(result))
        if skill := result.skill_by_scale():
            event = result.pair.quantity.amount(skill.threshold, ".3g")
            print(f"Fractions skill score for {event} or more:")
            _print(tables.skill_table(skill, result.pair.geometry.unit))
    sys.stdout.flush()


def _print_verdicts(ranking: list[Ranked]) -> None:
    if len(ranking) > 1:
        for entry in ranking:
            print(f"{entry.name}: {entry.warp.reading}")
        return
    result = ranking[0].warp
    if result.chance is not None:
        _print(tables.chance_table(result, result.chance))
    print(result.reading)
