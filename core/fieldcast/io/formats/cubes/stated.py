"""Variables or a dimension that state a distribution, laid along a dimension like members."""

import numpy as np
import xarray as xr

from fieldcast.io.names import is_observed, plain
from fieldcast.io.options import Reading
from fieldcast.io.stated_names import groups_in

STATED = "stated"
_OF_LEVELS = ("quantile", "quantiles", "percentile", "percentiles", "quantilelevel")


def along_one_dimension(dataset: xr.Dataset, reading: Reading) -> xr.Dataset:
    """The dimension is labelled as a table's columns would be."""
    options = reading.options
    if options.distribution == "members" or STATED in dataset.variables:
        return dataset
    for dim in dataset.dims:
        if (
            plain(str(dim)) in _OF_LEVELS
            and dim in dataset.coords
            and dataset[dim].dtype.kind in "fiu"
        ):
            levels = dataset[dim].values.astype(float)
            is_percent = levels.max() > 1 or plain(str(dim)).startswith("percent")
            percents = np.round(levels * (1 if is_percent else 100), 4)
            inside = dataset.isel({dim: (percents > 0) & (percents < 100)})
            labels = [f"{p:g}%" for p in percents if 0 < p < 100]
            return inside.assign_coords({dim: labels}).rename({dim: STATED})
    names = [str(name) for name in dataset.data_vars if not is_observed(str(name))]
    groups = [
        group
        for group in groups_in(names)
        if options.variable not in group.names or len(group.names) == 1
        if group.stem not in dataset.variables
        if len({dataset[name].dims for name in group.names}) == 1
        if not set(group.names) & set(options.predictor_names)
    ]
    # Variables of other kinds cannot share the dimension, and stay as they are.
    alike = [group for group in groups if group.labels == groups[0].labels]
    for group in alike:
        parts = [dataset[name].variable for name in group.names]
        joined = xr.Variable.concat(parts, STATED, combine_attrs="override")
        joined.encoding = dict(parts[0].encoding)
        joined.attrs.pop("long_name", None)
        dataset = dataset.drop_vars(group.names).assign({group.stem or "forecast": joined})
    return dataset.assign_coords({STATED: list(alike[0].labels)}) if alike else dataset
