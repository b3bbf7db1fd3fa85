"""The columns of a table that state a distribution, each group as a system of its own."""

from collections.abc import Callable

import pandas as pd

from fieldcast.data.statement import FAMILIES, PROBABILITY
from fieldcast.io import names
from fieldcast.io.formats.tables.members import derived, families
from fieldcast.io.options import Reading
from fieldcast.io.stated_names import CHANCE, Group, groups_in
from fieldcast.support.arrays import Array

_OF_THE_ENSEMBLE = ("", "ens", "ensemble", "fc", "fcst", "forecast", "members", "member")


def stated_groups(
    columns: list[str], numbers: Callable[[str], Array], reading: Reading
) -> list[Group]:
    """A mean and a spread beside the members that they are worked out from are no forecast."""
    options = reading.options
    if options.distribution == "members":
        reading.use("distribution")
        return []
    if options.variable in columns and options.distribution != PROBABILITY:
        return []
    groups = groups_in(columns)
    if options.distribution in FAMILIES and not groups and len(columns) == 2:
        return [Group("", tuple(columns), ("location", "scale"))]
    if options.distribution == PROBABILITY and not any(CHANCE in g.labels[0] for g in groups):
        chosen = [options.variable] if options.variable in columns else columns
        return [Group(names.split_units(name)[0], (name,), (CHANCE,)) for name in chosen]
    taken = {name for group in groups for name in group.names}
    rest = [name for name in columns if name not in taken and not names.is_summary(name)]
    if not groups or not rest:
        return groups
    members = families(rest) or rest
    table = pd.DataFrame({name: numbers(name) for name in (*members, *taken)})
    worked_out = derived(table)

    def is_forecast(group: Group) -> bool:
        is_beside = names.plain(group.stem) in _OF_THE_ENSEMBLE or any(
            name.startswith(group.stem) for name in members
        )
        if CHANCE in group.labels[0]:
            return options.distribution == PROBABILITY
        has_members = bool(families(rest)) or len(rest) > 2
        is_summary = group.names[0] in worked_out or (is_beside and has_members)
        return options.member_columns is not None or not is_summary

    return list(filter(is_forecast, groups))
