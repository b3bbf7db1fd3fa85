"""Archives in the units that the dashboard shows."""

from dataclasses import replace
from functools import partial
from typing import Any

from fieldcast.data.archive import Archive
from fieldcast.data.elements import names_difference
from fieldcast.data.units import convert


def for_display(archive: Archive) -> Archive:
    """The archive with temperatures in °C. Anything else is returned as it is.

    Parameters
    ----------
    archive : Archive
        The forecasts and observations.

    Returns
    -------
    Archive
        As the dashboard shows it.

    Examples
    --------
    >>> _ = fc.write_examples(".")
    >>> fc.for_display(fc.load("forecast.nc", lead="24h")).quantity.units
    'degC'
    """
    quantity = archive.quantity
    if not quantity.is_temperature or quantity.units == "degC":
        return archive

    def celsius(values: Any, *, difference: bool = False) -> Any:
        # Without the noise of the subtraction, 273.25 K is equal to a threshold of 0.1 °C.
        difference = difference or names_difference(quantity.name)
        converted = convert(values, quantity.units, "degC", difference=difference)
        return converted.round(10) if hasattr(converted, "round") else round(converted, 10)

    forecast, observation = archive.dataset["forecast"], archive.dataset["observation"]
    stated = {name for one in archive.statements for name in one.coordinates}
    if stated:
        convert_one = partial(celsius, difference=archive.forecast_is_anomaly)
        beside = archive.all_beside.items()
        archive = archive.with_beside({k: convert_one(v) if k in stated else v for k, v in beside})
    bounds = {"lower": celsius(quantity.lower), "upper": celsius(quantity.upper)}
    return replace(
        archive,
        dataset=archive.dataset.assign(
            forecast=celsius(forecast, difference=archive.forecast_is_anomaly),
            observation=celsius(observation),
        ),
        quantity=replace(quantity, units="degC", **bounds),
        model_grid=archive.model_grid and for_display(archive.model_grid),
    )
