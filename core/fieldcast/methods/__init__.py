"""The catalogue of methods, from which the dashboard, the command line and the docs are driven."""

from fieldcast.methods.catalogue import (
    DEPENDENCES,
    MARGINS,
    METHOD_IDS,
    method,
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
    "method",
    "method_ids",
    "methods",
    "suggested_methods",
]
