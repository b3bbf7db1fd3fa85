"""How the reading options divide between a forecast's files and an observation's."""

from collections.abc import Mapping
from typing import Any

_FORECAST_ALONE = ("member", "lead", "units", "running_total", "stamp")


def reading_options(stated: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """Keywords of `read_field` for each; one that starts with 'obs_' is the observation's own."""
    given = {name: value for name, value in stated.items() if value is not None}
    own = {name: value for name, value in given.items() if not name.startswith("obs_")}
    theirs = {name: value for name, value in own.items() if name not in _FORECAST_ALONE}
    theirs |= {name.removeprefix("obs_"): given[name] for name in given.keys() - own.keys()}
    return own, theirs
