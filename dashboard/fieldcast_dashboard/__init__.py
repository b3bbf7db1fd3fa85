"""The Fieldcast dashboard and command line. `figures` and `geo_map` draw in Jupyter."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from fieldcast_dashboard.notebook import figures, geo_map

__all__ = ["figures", "geo_map"]


def __dir__() -> list[str]:
    return __all__


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'fieldcast_dashboard' has no attribute {name!r}")
    from fieldcast_dashboard import notebook

    return getattr(notebook, name)
