"""Which of the files hold forecasts, which observations, and which only list stations."""

from dataclasses import replace
from pathlib import Path

from fieldcast.geo.sites import Sites
from fieldcast.io import names
from fieldcast.io.formats import detection
from fieldcast.io.formats.detection import Opened
from fieldcast.io.options import NotUnderstood, Reading
from fieldcast.io.stack import Offer, Role
from fieldcast.support import progress
from fieldcast.support.errors import FieldcastError
from fieldcast.support.messages import listing

_OBSERVING_SYSTEMS = {"synop", "metar", "era5", "reanalysis", "ana"}


def sorted_offers(
    files: list[Opened], obs: list[Opened], reading: Reading
) -> tuple[list[Offer], list[Offer], list[Sites]]:
    """What the files offer as forecasts, as observations, and as lists of stations."""
    if not files:
        raise FieldcastError("No data was given. Name a data set or a file.")
    stated = bool(obs)
    main, apart = _offers(*_sides(files, obs), reading)
    main = [_as_predictor(offer, reading) for offer in main]
    further = _having(main, Role.PREDICTOR)
    lists = [offer.build(False).places for offer in _having(main + apart, Role.POSITIONS)]
    forecasts, either, beside = (
        _having(main, r) for r in (Role.FORECAST, Role.EITHER, Role.OBSERVATION)
    )
    observed = (
        _having(apart, Role.OBSERVATION) or _having(apart, Role.FORECAST, Role.EITHER) or beside
    )
    if forecasts and not observed:
        # Plain fields in a file of their own, given along with forecasts, are what was observed.
        sources = {offer.source for offer in forecasts}
        observed = [offer for offer in either if offer.source not in sources]
        either = [offer for offer in either if offer.source in sources]
    if not forecasts and not either:
        what = "observations" if observed else "positions"
        raise NotUnderstood(
            f"There are only {what} in {sources_of(main)}. Give the forecasts too: as further "
            "columns, or as a file beside it."
        )
    if not stated and observed and observed is not beside:
        _tell_observed(observed, reading)
    others = {o.source for o in (*main, *apart)} - {o.source for o in forecasts + either}
    reading.other_files.update(others)
    return (
        forecasts + either + further,
        observed,
        [sites for sites in lists if isinstance(sites, Sites)],
    )


def _as_predictor(offer: Offer, reading: Reading) -> Offer:
    wanted = map(str.casefold, reading.options.predictor_names)
    is_named = offer.variable.casefold() in wanted and offer.role is not Role.OBSERVATION
    return replace(offer, role=Role.PREDICTOR) if is_named else offer


def _tell_observed(observed: list[Offer], reading: Reading) -> None:
    """Only the other files show that these are observations, so their outlines are put right."""
    reading.warn(f"Taken as the observations: {sources_of(observed)}.")
    sources = {offer.source for offer in observed}
    for place, outline in enumerate(reading.outlines):
        if outline.source in sources:
            roles = {n: r.replace("forecast", "observation") for n, r in outline.roles.items()}
            reading.outlines[place] = replace(outline, roles=roles)


def _having(offers: list[Offer], *roles: Role) -> list[Offer]:
    return [offer for offer in offers if offer.role in roles]


def _identity(file: Opened) -> object:
    return file if isinstance(file, Path) else id(file)


def _sides(files: list[Opened], obs: list[Opened]) -> tuple[list[Opened], list[Opened]]:
    taken = set(map(_identity, obs))
    files = [file for file in files if _identity(file) not in taken] or files
    named = list(filter(named_as_observed, files))
    if obs or not 0 < len(named) < len(files):
        return files, obs
    return [file for file in files if not named_as_observed(file)], named


def _offers(
    files: list[Opened], obs: list[Opened], reading: Reading
) -> tuple[list[Offer], list[Offer]]:
    main, apart, total = list[Offer](), list[Offer](), len(files) + len(obs)
    known = len(reading.outlines)
    for done, file in enumerate(obs):
        progress.report(done / total / 2, "Opening files")
        apart += detection.offers(file, reading, True, len(files) + done + 1)
    theirs, reading.outlines[known:] = reading.outlines[known:], []
    # The name of the observations may be that of the forecasts too, unless one file has both.
    are_apart = len(apart) > len(_having(apart, Role.POSITIONS))
    is_both = _identity(files[0]) in map(_identity, obs)
    own = reading
    if are_apart and not is_both:
        own = replace(reading, options=replace(reading.options, obs_variable=None))
    try:
        for done, file in enumerate(files):
            progress.report((len(obs) + done) / total / 2, "Opening files")
            main += detection.offers(file, own, False, done + 1)
    finally:
        reading.outlines += theirs
    return main, apart


def sources_of(offers: list[Offer], most: int = 3) -> str:
    return listing(dict.fromkeys(offer.source for offer in offers), most)


def named_as_observed(file: Opened) -> bool:
    if not isinstance(file, Path) or names.is_forecast(file.stem):
        return False
    return names.is_observed(file.stem) or not _OBSERVING_SYSTEMS.isdisjoint(names.words(file.stem))
