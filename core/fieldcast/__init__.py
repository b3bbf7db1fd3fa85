"""Calibrated, spatially coherent forecast fields, and their verification.

`__init__.pyi` lists the public interface. Its names load on first use, so that importing the
package costs nothing.
"""

import lazy_loader

from fieldcast.support.released import moved_names, redirect_imports
from fieldcast.support.version import VERSION

__version__ = VERSION
_public_name, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)


def __getattr__(name: str) -> object:
    return _public_name(name) if name in __all__ else moved_names(__name__)(name)


redirect_imports()
