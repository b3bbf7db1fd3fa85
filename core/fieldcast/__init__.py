"""Calibrated, spatially coherent forecast fields, and their verification.

The names listed here are the public interface. They load on first use, so that importing the
package costs nothing.
"""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

_HOMES = {
    "Archive": "fieldcast.data.archive",
    "Area": "fieldcast.areas",
    "FieldcastError": "fieldcast.errors",
    "Region": "fieldcast.areas",
    "Route": "fieldcast.areas",
    "backtest": "fieldcast.backtesting",
    "composite_forecast": "fieldcast.areas.forecast",
    "find_area": "fieldcast.areas",
    "load": "fieldcast.data.loading",
    "method": "fieldcast.methods",
    "stream": "fieldcast.arrays",
}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'fieldcast' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)
