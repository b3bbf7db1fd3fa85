"""What the Warp page is asked. Its results, its Python and its command all derive from this."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from textwrap import indent
from typing import Any

from fieldcast.warp import WarpSettings
from fieldcast.warp.chance import FEWEST_DECOYS
from fieldcast_dashboard.pages.warp.cases import WarpCase, archive_arguments
from fieldcast_dashboard.pages.warp.views import PairView
from fieldcast_dashboard.selection import Selection
from fieldcast_dashboard.wording import as_flags


@dataclass(frozen=True)
class PairRequest:
    """One of a case's forecasts, and with `ranked` its place among the others."""

    case: WarpCase
    name: str
    view: PairView
    settings: WarpSettings
    decoys: int
    ranked: bool

    def python(self) -> str:
        case = self.case
        warp = f"fc.warp_field(forecast, observation, settings=settings{keywords(case.layout)})\n"
        code = _settings_code(self.settings)
        if self.ranked:
            code += "from fieldcast.warp import rank\nwarps = {}\n"
            code += f"for name in {list(case.forecasts)!r}:\n"
            code += indent(f"{case.code}warps[name] = {warp}", "    ")
            code += "print({entry.name: entry.cost for entry in rank(warps)})\n"
        code += f"name = {self.name!r}\n{case.code}result = {warp}"
        dates = list(self.view.pair.other_times) if case.is_dated else []
        if self.decoys and len(dates) < FEWEST_DECOYS:
            code += f"result = fc.against_chance(result, decoys={self.decoys})\n"
        elif self.decoys:
            code += (
                f"dates = {dates!r}\n"
                "others = {d: fc.gridded_pair(archive, d, member=member)[0] for d in dates}\n"
                f"result = fc.against_chance(result, others, decoys={self.decoys})\n"
            )
        return code + "print(result.reading, result.summary())\n"

    def command(self) -> str:
        names, more = [self.name], {"decoys": self.decoys, **self.case.layout}
        if self.case.is_dated:
            # The command warps an archive of one date. It always takes decoys then, and would
            # tell rain by all the dates.
            kind = "rain" if self.view.is_rain else "continuous"
            more |= {"decoys": self.decoys or None, "kind": kind}
        elif self.ranked:
            names = list(self.case.forecasts)
        return _command(self.case.arguments(names), _changed(self.settings) | more)


@dataclass(frozen=True)
class SeriesRequest:
    """Every date of the selection's span."""

    selection: Selection
    member: int | None
    settings: WarpSettings
    layout: Mapping[str, Any]

    @property
    def _span(self) -> dict[str, str]:
        archive = self.selection.archive
        start, end = map(archive.label, archive.times[self.selection.span[[0, -1]]])
        return {"start": start, "end": end}

    @property
    def options(self) -> dict[str, Any]:
        """The keywords of `warp_archive`, but for the settings."""
        return {"member": self.member, **self._span, **self.layout}

    def python(self) -> str:
        return (
            f"{_settings_code(self.settings)}"
            f"series = fc.warp_archive(archive, settings=settings{keywords(self.options)})\n"
            "print(series.reading, series.table)\n"
        )

    def command(self) -> str:
        arguments = archive_arguments(self.selection, self.member, **self._span)
        return _command(arguments, {**_changed(self.settings), **self.layout})


def keywords(stated: Mapping[str, Any]) -> str:
    """Further arguments of a call, each after a comma."""
    return "".join(f", {name}={value!r}" for name, value in stated.items())


def _changed(settings: WarpSettings) -> dict[str, Any]:
    usual = asdict(WarpSettings())
    return {name: value for name, value in asdict(settings).items() if value != usual[name]}


def _settings_code(settings: WarpSettings) -> str:
    return f"settings = fc.WarpSettings({keywords(_changed(settings)).removeprefix(', ')})\n"


def _command(arguments: list[str], stated: Mapping[str, Any]) -> str:
    return " ".join(["fieldcast warp", *arguments, *as_flags(stated)]) if arguments else ""
