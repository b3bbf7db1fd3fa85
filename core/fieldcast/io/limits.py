"""Limits on what is read, set well above real use, so that a refusal comes quickly."""

from dataclasses import dataclass

from fieldcast.support.errors import FieldcastError

#: Forecasts that take more memory than this stay on disk and are read a few dates at a time.
LAZY_BYTES = 400_000_000


@dataclass(frozen=True)
class Limit:
    most: int
    what: str
    way_out: str

    @property
    def refusal(self) -> str:
        return f"The limit is {self.most:,} {self.what}. {self.way_out}"

    def check(self, amount: float) -> None:
        if amount > self.most:
            raise FieldcastError(self.refusal)


_OPEN_DIRECTLY = "Open larger data from the command line: fieldcast serve FILE."
_USE_NETCDF = "Save the data as NetCDF or Zarr, which are read piece by piece."

UPLOAD_MEGABYTES = Limit(500, "MB for the files of one visitor", _OPEN_DIRECTLY)
UPLOAD_FILES = Limit(1_000, "files for one visitor", _OPEN_DIRECTLY)
UPLOAD_VALUES = Limit(500_000_000, "values in an uploaded file", _OPEN_DIRECTLY)
UNPACKED_MEGABYTES = Limit(2_000, "MB for a table or packed file once unpacked", _USE_NETCDF)
SITES = Limit(10_000_000, "sites or grid cells", "Cut out a region, or coarsen the grid.")
MEMBERS = Limit(10_000, "members", "Check which column or dimension holds the members.")
RECORDS = Limit(10_000_000, "combinations of start and lead", "Cut out a period.")
FIELD_VALUES = Limit(200_000_000, "values in a sequence of fields", "Choose one time.")
COLUMNS = Limit(
    MEMBERS.most,
    "members or other columns in a table",
    "Give each member a row of its own, or use NetCDF.",
)
ZIPPED_FILES = Limit(10_000, "files in a zip file", "Unpack it, and open the folder.")
