"""The Python that reproduces the Warp page."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

from fieldcast.warp import WarpSettings
from fieldcast.warp.chance import FEWEST_DECOYS
from fieldcast_dashboard.pages.warp.cases import WarpCase


def case_code(
    case: WarpCase, name: str, settings: WarpSettings, dates: list[str], decoys: int
) -> str:
    """`dates` are those of the archive that serve as decoys."""
    code = case.code + _settings_code(settings)
    code += (
        f"result = fc.warp_field(forecast, observation, settings=settings{_more(case.layout)})\n"
    )
    if decoys and len(dates) < FEWEST_DECOYS:
        code += f"result = fc.against_chance(result, decoys={decoys})\n"
    elif decoys:
        code += (
            f"dates = {dates!r}\n"
            "others = {d: fc.gridded_pair(archive, d, member=members[{name}])[0] for d in dates}\n"
            f"result = fc.against_chance(result, others, decoys={decoys})\n"
        )
    return code.replace("{name}", repr(name)) + "print(result.reading, result.summary())\n"


def series_code(settings: WarpSettings, options: Mapping[str, Any]) -> str:
    return (
        f"{_settings_code(settings)}"
        f"series = fc.warp_archive(archive, settings=settings{_more(options)})\n"
        "print(series.reading, series.table)\n"
    )


def _settings_code(settings: WarpSettings) -> str:
    usual = asdict(WarpSettings())
    changed = [f"{k}={value!r}" for k, value in asdict(settings).items() if value != usual[k]]
    return f"settings = fc.WarpSettings({', '.join(changed)})\n"


def _more(keywords: Mapping[str, Any]) -> str:
    return "".join(f", {name}={value!r}" for name, value in keywords.items())
