"""The catalogue of methods, from which the dashboard, the command line and the docs are driven."""

from fieldcast.data.known import default_window
from fieldcast.methods.catalogue import (
    DEPENDENCES,
    MARGINS,
    METHOD_IDS,
    method,
    method_groups,
    method_ids,
    methods,
    suggested_methods,
)
from fieldcast.methods.named import Method

__all__ = [
    "DEPENDENCES",
    "MARGINS",
    "METHOD_IDS",
    "Method",
    "default_window",
    "method",
    "method_groups",
    "method_ids",
    "methods",
    "suggested_methods",
]
