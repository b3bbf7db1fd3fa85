"""The Fieldcast dashboard and command line. `figures` and `geo_map` draw in Jupyter."""

from typing import Any

__all__ = ["figures", "geo_map"]


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'fieldcast_dashboard' has no attribute {name!r}")
    from fieldcast_dashboard import notebook

    return getattr(notebook, name)
