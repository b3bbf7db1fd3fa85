"""The reading options that a link may change in the served data, when its values call for it."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from fieldcast.data.collection import Collection
from fieldcast.support.caching import Memo
from fieldcast.support.errors import FieldcastError
from fieldcast_dashboard.state import KEPT, OWN_DATA
from fieldcast_dashboard.wording import FIXABLE

_LONGEST = 40
_reread: Memo[Collection] = Memo()


def takes_fixes(data: str) -> bool:
    """Whether the data of this name lies in files that can be read again."""
    return data == OWN_DATA or data.startswith(KEPT)


def parsed(fixes: Iterable[str]) -> dict[str, Any]:
    """From texts such as 'obs_shift=-1d'. A later one overrules an earlier."""
    stated = dict(text.partition("=")[::2] for text in fixes)
    for name, value in stated.items():
        if name not in FIXABLE or not 0 < len(value) <= _LONGEST:
            raise FieldcastError(
                f"The link's fix '{name[:_LONGEST]}' cannot be used, so it is ignored."
            )
    return stated


def with_fixes(data: Collection, fixes: Iterable[str]) -> Collection:
    """The data read again from its files. Visitors who choose the same fixes share it."""
    stated, source = parsed(fixes), data.source
    if not stated:
        return data
    if source is None:
        raise FieldcastError("These data were not read from files, so the link's fix is ignored.")

    def read() -> Collection:
        again = replace(source, options=replace(source.options, **stated)).open()
        again.archive()  # a fix that does not fit is refused here, and not on every page
        return again

    return _reread.get((data.fingerprint, *sorted(stated.items())), read)
