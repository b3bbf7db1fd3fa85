"""Keep the garbage collector away from what a process of our own holds for good."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def never_collected() -> Iterator[None]:
    """For the imports at a start, a fifth of whose time would go to collections that find nothing.

    Whatever exists at the end is never collected, so no visitor's objects may exist yet.
    """
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()
