"""Trying a request again when its fault may pass, after as long as the server asks."""

import time
from collections.abc import Callable
from contextlib import suppress
from typing import TypeVar

import requests
import tenacity
import urllib3

from fieldcast.support import progress

T = TypeVar("T")

_ATTEMPTS = 5
_BACK_OFF = tenacity.wait_exponential(multiplier=0.5)
_LONGEST_WAIT_SECONDS = 60


def tried(request: Callable[[], T]) -> T:
    """urllib3's own retries end with the headers, and so miss a body that is cut short."""
    retrying = tenacity.Retrying(
        retry=tenacity.retry_if_exception(_may_pass),
        wait=_seconds_to_wait,
        stop=lambda state: (
            state.attempt_number == _ATTEMPTS or state.upcoming_sleep > _LONGEST_WAIT_SECONDS
        ),
        sleep=wait,
        reraise=True,
    )
    return retrying(request)


def _may_pass(error: BaseException) -> bool:
    if isinstance(error, requests.HTTPError) and error.response is not None:
        return error.response.status_code in (408, 429) or error.response.status_code >= 500
    return isinstance(error, requests.RequestException)


def _seconds_to_wait(state: tenacity.RetryCallState) -> float:
    response = getattr(state.outcome and state.outcome.exception(), "response", None)
    with suppress(urllib3.exceptions.InvalidHeader):
        if response is not None and (asked := urllib3.Retry().get_retry_after(response.raw)):
            return asked
    return _BACK_OFF(state)


def wait(seconds: float) -> None:
    end = time.monotonic() + seconds
    while time.monotonic() < end:
        progress.report(0, f"Trying again in {seconds:.0f} s")  # raises once cancelled
        time.sleep(0.05)
