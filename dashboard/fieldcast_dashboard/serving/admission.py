"""Who is let in: with a token, only those who have the link; and never inside another site."""

import re
import secrets
from http.cookies import SimpleCookie
from typing import Any

from tornado.httputil import HTTPHeaders, HTTPServerRequest
from tornado.routing import Matcher, Rule
from tornado.web import Application, OutputTransform, RequestHandler

_HEADERS = {
    "Content-Security-Policy": "frame-ancestors 'self'",
    "X-Frame-Options": "SAMEORIGIN",
    "X-Content-Type-Options": "nosniff",
}
_BROWSER = re.compile(r"[\w-]{32}", re.ASCII)
_BROWSER_SECONDS = 90 * 86400


def browser_cookie(port: int) -> str:
    """The name of the cookie that tells one browser's uploads from another's."""
    return f"fieldcast-browser-{port}"


def new_token() -> str:
    return secrets.token_urlsafe(24)


class _Refusal(RequestHandler):
    def prepare(self) -> None:
        self.set_status(403)
        self.set_header("Content-Type", "text/plain; charset=utf-8")
        self.finish("This Fieldcast needs the link, with its token, that was printed at its start.")


class _Strangers(Matcher):
    """Matches every request that lacks the token, whatever its route."""

    def __init__(self, token: str, cookie: str) -> None:
        self._token, self._cookie = token.encode(), cookie

    def in_link(self, request: HTTPServerRequest) -> bool:
        given = request.query_arguments.get("token", [])
        return any(secrets.compare_digest(one, self._token) for one in given)

    def match(self, request: HTTPServerRequest) -> dict[str, Any] | None:
        kept = request.cookies.get(self._cookie)
        in_cookie = kept is not None and secrets.compare_digest(kept.value.encode(), self._token)
        return None if in_cookie or self.in_link(request) else {}


def _browser_of(request: HTTPServerRequest, cookie: str) -> str:
    """A new browser gets its secret at once, so that its very first page has it too."""
    if cookie not in request.cookies or not _BROWSER.fullmatch(request.cookies[cookie].value):
        request.cookies[cookie] = SimpleCookie({cookie: new_token()})[cookie]
    return request.cookies[cookie].value


def guard(application: Application, token: str | None, port: int) -> None:
    # A browser sends a host's cookies to all of its ports, so each server has a name of its own.
    cookie = f"fieldcast-{port}"
    strangers = None if token is None else _Strangers(token, cookie)

    class WithHeaders(OutputTransform):
        def __init__(self, request: HTTPServerRequest) -> None:
            self._has_link = strangers is not None and strangers.in_link(request)
            self._browser = (
                _browser_of(request, browser_cookie(port)) if request.path == "/" else ""
            )

        def transform_first_chunk(
            self, status_code: int, headers: HTTPHeaders, chunk: bytes, finishing: bool
        ) -> tuple[int, HTTPHeaders, bytes]:
            headers.update(_HEADERS)
            if self._has_link:
                headers.add("Set-Cookie", f"{cookie}={token}; Path=/; HttpOnly; SameSite=Lax")
            if self._browser and status_code == 200:
                rules = f"Path=/; HttpOnly; SameSite=Lax; Max-Age={_BROWSER_SECONDS}"
                headers.add("Set-Cookie", f"{browser_cookie(port)}={self._browser}; {rules}")
            return status_code, headers, chunk

    application.add_transform(WithHeaders)
    if strangers is not None:
        application.add_handlers(".*", [Rule(strangers, _Refusal)])
