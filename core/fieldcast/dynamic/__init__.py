"""Dynamic Bayesian models of wind speed and other variables with a point mass at their bound."""

from fieldcast.dynamic.estimators import DGOP, SEMOS, STEMOS
from fieldcast.dynamic.fitted import DynamicModel
from fieldcast.dynamic.hours import sample_hours

__all__ = ["DGOP", "SEMOS", "STEMOS", "DynamicModel", "sample_hours"]
