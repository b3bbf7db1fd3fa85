"""GRIB messages with known content."""

import eccodes
import numpy as np


def grid(columns, rows):
    """One-degree cells, east and south from 1°W, 51°N."""
    return {
        "Ni": columns,
        "Nj": rows,
        "latitudeOfFirstGridPointInDegrees": 51,
        "latitudeOfLastGridPointInDegrees": 52 - rows,
        "longitudeOfFirstGridPointInDegrees": 359,
        "longitudeOfLastGridPointInDegrees": columns - 2,
        "iDirectionIncrementInDegrees": 1,
        "jDirectionIncrementInDegrees": 1,
    }


def message(field, **keys):
    keys = grid(3, 2) | {"dataDate": 20040101, "dataTime": 0} | keys
    handle = eccodes.codes_grib_new_from_samples("regular_ll_sfc_grib2")
    for key, value in keys.items():
        eccodes.codes_set(handle, key, value)
    cells = keys["Ni"] * keys["Nj"]
    eccodes.codes_set_values(handle, np.broadcast_to(np.ravel(field), cells).astype(float))
    content = eccodes.codes_get_message(handle)
    eccodes.codes_release(handle)
    return content


def total(amount, steps, template=8, **keys):
    """Rain in mm over a range of steps such as '0-6'."""
    rain = {"parameterCategory": 1, "parameterNumber": 8, "typeOfStatisticalProcessing": 1}
    product = {"centre": 7, "productDefinitionTemplateNumber": template}
    return message(amount, **product, **rain, **keys, stepRange=steps)
