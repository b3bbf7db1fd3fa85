"""The variables that can be fetched: where each comes from, and what is reported of it."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Variable:
    #: Its arrays in the store, and their units there. Two are the components of a vector.
    arrays: tuple[str, ...]
    stored_units: str
    standard_name: str
    units: str
    #: Its column in the airports' reports.
    column: str
    #: Whether the store holds its mean rate since the step before.
    is_rate: bool = False


TEMPERATURE, WIND, RAIN = "temperature", "wind", "rain"
VARIABLES = {
    TEMPERATURE: Variable(("temperature_2m",), "degree_Celsius", "air_temperature", "degC", "tmpc"),
    WIND: Variable(("wind_u_10m", "wind_v_10m"), "m s-1", "wind_speed", "m s-1", "sknt"),
    RAIN: Variable(
        ("precipitation_surface",),
        "kg m-2 s-1",
        "lwe_thickness_of_precipitation_amount",
        "mm",
        "p01m",
        is_rate=True,
    ),
}
