"""Image-warp verification: how far must a forecast be moved to match what happened?

The names in `__init__.pyi` load on first use, so that the command line can make flags of the
settings without loading the numerics.
"""

import lazy_loader

from fieldcast.support.released import moved_names

_public_name, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)


def __getattr__(name: str) -> object:
    return _public_name(name) if name in __all__ else moved_names(__name__)(name)
