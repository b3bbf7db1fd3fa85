"""Tables, wide or long: one row for each time and site, and perhaps member."""

from dataclasses import replace
from itertools import chain

import pandas as pd

from fieldcast.io import names
from fieldcast.io.formats.providers.reports import Provider, provider_of
from fieldcast.io.formats.tables.cells import SourceTable
from fieldcast.io.formats.tables.columns import Values, roles_of, sort_columns
from fieldcast.io.formats.tables.keys import find_keys
from fieldcast.io.formats.tables.numbers import Numbers, holds_numbers
from fieldcast.io.formats.tables.sheet import Sheet
from fieldcast.io.formats.tables.times import has_time
from fieldcast.io.names import Key, Keys
from fieldcast.io.options import NotUnderstood, Outline, Reading
from fieldcast.io.stack import Offer, Role
from fieldcast.io.stated_names import groups_in
from fieldcast.support.messages import Option

_SHOWN_ROWS = 5


def from_table(
    table: SourceTable, reading: Reading, observed: bool, provider: Provider | None = None
) -> list[Offer]:
    provider = provider or provider_of(table.frame)
    frame, source, as_written = table.frame, table.source, table.frame
    known = [name for name in frame if name in provider.columns]
    if provider.numbers:
        frame = frame.assign(**{name: provider.numbers(frame, name) for name in known})
    usable = frame.columns.difference(names.stated_unused(frame.columns, reading), sort=False)
    groups = (group.names for group in groups_in(usable) if len(group.names) > 1)
    # A 'location' beside a 'scale' is no station.
    stating = [name for own in groups if all(holds_numbers(frame[n]) for n in own) for name in own]
    keys = find_keys(frame[usable.difference([*known, *stating], sort=False)], reading)
    taken = set(chain(*keys.values())) - {reading.options.obs_variable}
    numeric = [name for name in usable if name not in taken and holds_numbers(frame[name])]
    keys = {k: own for k, found in keys.items() if (own := [n for n in found if frame[n].count()])}
    roles = _outlined(frame, source, keys, numeric, reading)
    if has_time(keys):
        reading.use("date_order")
    reading.use("decimal")
    numbers = Numbers.of((frame[name] for name in frame), source, reading)
    sheet = Sheet(replace(table, frame=frame), keys, numbers, reading, provider, as_written)
    is_placed = keys.keys() & {Key.STATION, Key.NAME} or keys.keys() >= {Key.LON, Key.LAT}
    if is_placed and not has_time(keys) and not numeric:
        return [Offer("", Role.POSITIONS, source, sheet.positions)]
    found = _values_in(sheet, numeric, observed)
    roles |= roles_of(found, reading)
    observation = next((v.columns[0] for v in found if v.role is Role.OBSERVATION), None)
    sheet = replace(sheet, observation=observation)
    return [offer for values in found for offer in sheet.offers(values)]


def _outlined(
    frame: pd.DataFrame, source: str, keys: Keys, numeric: list[str], reading: Reading
) -> dict[str, str]:
    """The roles as far as they are known, which the reading keeps even if it fails later."""
    roles = dict.fromkeys(frame.columns, "") | {found[0]: str(key) for key, found in keys.items()}
    roles |= {name: "observation" for name in numeric if name == reading.options.obs_variable}
    top = frame.head(_SHOWN_ROWS).astype(str).fillna("")
    reading.outlines.append(Outline(source, roles, {name: tuple(top[name]) for name in top}))
    return roles


def _of_provider(known: list[str], provider: Provider, observed: bool) -> list[Values]:
    role = Role.OBSERVATION if observed else Role.EITHER
    found: list[Values] = []
    ensembles: dict[str, dict[str, str]] = {}
    for name in known:
        if name in provider.columns and (member := provider.columns[name].member):
            ensembles.setdefault(member[0], {})[name] = member[1]
        else:
            found.append(Values(name, role, (name,)))
    for variable, labels in ensembles.items():
        found.append(Values(variable, Role.FORECAST, tuple(labels), tuple(labels.values())))
    return found


def _values_in(sheet: Sheet, numeric: list[str], observed: bool) -> list[Values]:
    frame, source, options = sheet.table.frame, sheet.table.source, sheet.reading.options
    if not (sheet.table.has_header or observed or options.member_columns):
        raise NotUnderstood(
            f"'{source}' has no header. Add one, or name its columns by their numbers with ",
            Option("columns", "valid=column_1"),
            ", ",
            Option("obs_variable", "column_2"),
            " and ",
            Option("member_columns", f"column_3..column_{frame.shape[1]}"),
            ".",
        )
    if sheet.provider.columns and not (
        options.member_columns or (options.obs_variable and not observed)
    ):
        asked = {*sheet.provider.columns, options.obs_variable if observed else options.variable}
        if known := [name for name in numeric if name in asked]:
            return _of_provider(known, sheet.provider, observed)
    members = map(sheet.column, (Key.MEMBER, Key.MODEL))
    long = any(column is not None and column.nunique() > 1 for column in members)
    site = sheet.sites[1][:: 1 + len(frame) // 5000]
    found = sort_columns(
        numeric, sheet.some_numbers, sheet.reading, observed=observed, long=long, site=site
    )
    if not found:
        raise NotUnderstood(
            f"'{source}' has no column of forecasts or observations. It needs a header with a date "
            "and values. Name unusual columns with ",
            Option("columns", "valid=NAME,station=NAME,lat=NAME,lon=NAME"),
            ".",
        )
    return found
