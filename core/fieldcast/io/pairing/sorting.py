"""Which of the files hold forecasts, which observations, and which only list stations."""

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
    taken = {file for file in obs if isinstance(file, Path)}
    files = [file for file in files if not (isinstance(file, Path) and file in taken)] or files
    stated = bool(obs)
    if not stated and 0 < sum(map(_named_as_observed, files)) < len(files):
        obs = [file for file in files if _named_as_observed(file)]
        files = [file for file in files if not _named_as_observed(file)]
    main, apart = list[Offer](), list[Offer]()
    for done, file in enumerate([*files, *obs]):
        progress.report(done / (len(files) + len(obs)) / 2, "Opening files")
        is_obs = done >= len(files)
        (apart if is_obs else main).extend(detection.offers(file, reading, is_obs, done + 1))
    lists = [offer.build(False).places for offer in (*main, *apart) if offer.role is Role.POSITIONS]
    forecasts, either, beside = (
        [o for o in main if o.role is role]
        for role in (Role.FORECAST, Role.EITHER, Role.OBSERVATION)
    )
    values = [offer for offer in apart if offer.role is not Role.POSITIONS]
    observed = [offer for offer in values if offer.role is Role.OBSERVATION] or values or beside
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
        reading.warn(f"Taken as the observations: {sources_of(observed)}.")
    others = {o.source for o in (*main, *apart)} - {o.source for o in forecasts + either}
    reading.other_files.update(others)
    return forecasts + either, observed, [sites for sites in lists if isinstance(sites, Sites)]


def sources_of(offers: list[Offer], most: int = 3) -> str:
    return listing(dict.fromkeys(offer.source for offer in offers), most)


def _named_as_observed(file: Opened) -> bool:
    if not isinstance(file, Path) or names.is_forecast(file.stem):
        return False
    return names.is_observed(file.stem) or not _OBSERVING_SYSTEMS.isdisjoint(names.words(file.stem))
