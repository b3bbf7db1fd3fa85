"""The leads of one run, wherever its archives keep them."""

from dataclasses import dataclass, replace

import numpy as np

from fieldcast.data.archive import Archive
from fieldcast.data.case import Case
from fieldcast.data.training import Training
from fieldcast.geo.sites import Sites
from fieldcast.support.arrays import Array
from fieldcast.support.errors import FieldcastError


@dataclass(frozen=True, eq=False)
class Step:
    """One lead: all of an archive, or the part of a stitched one that has this lead."""

    archive: Archive
    label: str
    #: In seconds, months or years, like the archive's period.
    lead: int

    def has_lead(self, times: Array, issued: Array) -> Array:
        """Which of some of the archive's dates belong to this step."""
        if not self.archive.is_stitched:
            return np.ones(len(times), bool)
        return times - issued == np.timedelta64(self.lead, "s")

    @property
    def dates(self) -> Array:
        """Positions of the archive's dates that belong to this step."""
        return np.flatnonzero(self.has_lead(self.archive.times, self.archive.issued))

    def time(self, issued: np.datetime64) -> np.datetime64:
        """The valid time of a run at this lead."""
        archive, dates = self.archive, self.dates
        if not len(own := dates[archive.issued[dates] == issued]):
            raise FieldcastError(
                f"The run of {archive.when(issued)} has no forecast for the lead {self.label}. "
                "Choose another run, or other leads."
            )
        return archive.times[own[0]]

    def training(self, issued: np.datetime64) -> Training:
        return self.archive.training(self.time(issued))

    def read(self, issued: np.datetime64, sites: Sites) -> tuple[Case, Array]:
        """A run's forecast and observations at these sites or cells; NaN at any that it lacks."""
        archive, time = self.archive, self.time(issued)
        if archive.grid is None and sites.on_grid.any():
            if archive.model_grid is None or not archive.has_model_grid(time):
                raise FieldcastError(f"There is no grid for {archive.label(time)}.")
            archive = archive.model_grid
        forecast, observed = archive.read(archive.index(time))
        where = sites.positions_in(archive.sites)
        beside = archive.beside(archive.index(time))
        beside = {k: np.where(where >= 0, v[where], np.nan) for k, v in beside.items()}
        forecast, observed = (
            np.where(where >= 0, v[..., where], np.nan) for v in (forecast, observed)
        )
        case = Case(time, issued, forecast, sites, archive.members, archive.quantity)
        return replace(case, beside=beside, statements=archive.statements), observed
