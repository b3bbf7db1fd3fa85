"""Asking the providers: their addresses, and requests that are tried again."""

import os
from collections.abc import Callable
from typing import Any, TypeVar

import requests

from fieldcast.io import retries
from fieldcast.support.errors import FieldcastError
from fieldcast.support.version import VERSION

T = TypeVar("T")

_TIMEOUT_SECONDS = (10, 120)  # to connect, and between two pieces of an answer


class ProviderError(FieldcastError):
    """A provider cannot be reached, or answers what it should not. No input is at fault."""


class CutShort(requests.RequestException):
    """An answer ended early, though its connection was closed in good order."""


class StoreFault(requests.RequestException):
    """Reading from a store failed, in a library that makes its own requests."""


def catalogue_address() -> str:
    return os.environ.get("FIELDCAST_LIVE_CATALOGUE") or "https://stac.dynamical.org/catalog.json"


def reports_address() -> str:
    usual = "https://mesonet.agron.iastate.edu"
    return (os.environ.get("FIELDCAST_LIVE_REPORTS") or usual).rstrip("/")


def get(url: str, query: dict[str, Any] | None = None) -> requests.Response:
    headers = {"User-Agent": f"fieldcast/{VERSION}"}
    response = requests.get(url, query, headers=headers, timeout=_TIMEOUT_SECONDS)
    response.raise_for_status()
    return response


def patiently(provider: str, ask: Callable[[], T]) -> T:
    """What `ask` makes of an answer. A fault that may pass is waited out."""
    try:
        return retries.tried(ask)
    except requests.RequestException as error:
        cause = "there is no connection, or it was cut"
        if error.response is not None:
            cause = f"it answered {error.response.status_code}"
        elif isinstance(error, requests.JSONDecodeError):
            cause = "its answer is no JSON"
        elif isinstance(error, StoreFault):
            cause = "its store of forecasts cannot be read"
        raise unreachable(provider, cause) from error
    except FieldcastError:
        raise
    except (LookupError, TypeError, ValueError) as error:
        raise changed(provider, f"{type(error).__name__}: {str(error)[:80]}") from error


def unreachable(provider: str, cause: str) -> ProviderError:
    return ProviderError(
        f"Cannot fetch from {provider}: {cause}. What has arrived is kept, so try again later."
    )


def changed(provider: str, how: str) -> ProviderError:
    return ProviderError(
        f"The answer of {provider} is not as documented ({how}). A newer Fieldcast may read it."
    )
