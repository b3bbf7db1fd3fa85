"""A visitor's own forecasts and observation as a case: the upload's, or a stored study's."""

import shlex
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from fieldcast.io.options import OPTIONS, ReadOptions
from fieldcast.io.pairing.sorting import named_as_observed
from fieldcast.io.source import DataSource
from fieldcast.studies.study import Study
from fieldcast.support.errors import FieldcastError
from fieldcast.warp import FieldPair
from fieldcast.warp.files import forecasts_in, pairs_in
from fieldcast_dashboard.keeping.upload import ONE_FIELD, SYSTEM, Upload
from fieldcast_dashboard.pages.warp.cases import WarpCase
from fieldcast_dashboard.pages.warp.request import keywords
from fieldcast_dashboard.serving.uploads import PrivateCopy
from fieldcast_dashboard.spelling import data_words
from fieldcast_dashboard.state import KEPT, UPLOADED_DATA, Store
from fieldcast_dashboard.wording import as_flags

INVITATION = (
    "Add one or more forecasts and their observation: NetCDF, GRIB, ODIM or R matrices. A forecast "
    "on another grid is regridded, and one with several times is warped in time too."
)


def stored_pair(store: Store) -> Study | None:
    """The chosen study, if it is of single fields and lies on the server's disk."""
    study = store.study
    if study is None and store.data.startswith(KEPT):
        store.shelf.open(store.data)  # says why it is not there
    return study if study and study.is_pair and store.data != UPLOADED_DATA else None


def uploaded_pair(upload: Upload) -> Study:
    """Unless it is stated or their names tell, the last file is the observation."""
    if upload.missing:
        raise FieldcastError(upload.about_missing)
    if len(upload.files) < 2:
        raise FieldcastError(INVITATION)
    source, names = upload.source, list(upload.files)
    named = [name for name in names if named_as_observed(Path(name))]
    obs = source.obs or tuple(named if 0 < len(named) < len(names) else names[-1:])
    systems: dict[str, tuple[str, ...]] = {}
    files = []
    for name in [name for name in names if name not in obs] or names[:1]:
        if system := upload.stated.get(SYSTEM, {}).get(name):
            systems[system] = (*systems.get(system, ()), name)
        else:
            files.append(name)
    if systems:
        systems, files = {Path(name).stem: (name,) for name in files} | systems, []
    stated = {k: v for k, v in source.options.stated.items() if OPTIONS[k].about != "archive"}
    source = replace(
        source, files=tuple(files), system_files=systems, obs=obs, options=ReadOptions(**stated)
    )
    before = upload.study if upload.study and upload.study.is_pair else Study()
    chosen = {name: upload.stated.get(name) for name in ONE_FIELD}
    warp = {k: v for k, v in {**before.warp, **chosen}.items() if v} | {"archive": False}
    return replace(before, source=upload.as_found(source), warp=warp)


def own_case(study: Study, upload: Upload | None, layout: Mapping[str, Any]) -> WarpCase:
    """The study's files are the `upload`'s, or else on disk."""
    source = study.source
    layout = {**{k: v for k, v in study.warp.items() if k in ("time", "span", "cell_km")}, **layout}
    member = {"member": study.warp["member"]} if "member" in study.warp else {}
    forecasts = forecasts_in(source)
    entries = {own[0] if len(own) == 1 and source.files else k: own for k, own in forecasts.items()}
    read: Callable[..., FieldPair] = partial(_pair, source, upload, **member, **layout)
    options = (
        source.options.stated | member | ({"per_file": source.per_file} if source.per_file else {})
    )
    observed = source.obs[0] if len(source.obs) == 1 else list(source.obs)
    files = (
        "name" if source.files else f"{ {name: list(own) for name, own in entries.items()}!r}[name]"
    )

    def arguments(names: Sequence[str]) -> list[str]:
        if not source.files or len(source.obs) > 1:  # a command takes a sequence as a pattern
            return []
        flags = data_words(DataSource(options=source.options, per_file=source.per_file))
        return [*map(shlex.quote, [*names, *source.obs]), *flags, *as_flags(member)]

    return WarpCase(
        study.title or "Your own files",
        repr((source, dict(source.read), member, layout)),
        {shown: partial(read, name) for shown, name in zip(entries, forecasts, strict=True)},
        f"{', '.join(entries)} against {', '.join(source.obs)}.",
        f"forecast, observation = fc.read_fields({files}, {observed!r}{keywords(options)})\n",
        arguments,
        layout=layout,
    )


def _pair(source: DataSource, upload: Upload | None, name: str, **choices: Any) -> FieldPair:
    wanted = (*forecasts_in(source)[name], *source.obs)
    own = {k: v for k, v in source.per_file.items() if k not in set(source.entries) - set(wanted)}
    source = replace(source, per_file=own)
    if upload is None:
        return pairs_in(source, [name], **choices)[0]
    copy = PrivateCopy({file: upload.files[file].content for file in wanted})
    try:
        return pairs_in(replace(source, folder=copy.folder), [name], copy.folder, **choices)[0]
    finally:
        copy.remove()
