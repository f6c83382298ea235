"""Who may talk to the page. Other users of a login node can reach its port, and so can any site in the browser."""

import re
import secrets
from collections.abc import Awaitable, Callable

from fastapi import Request, Response
from fastapi.responses import JSONResponse, RedirectResponse

LOOPBACK_HOST = re.compile(r"(127\.0\.0\.1|localhost|\[::1\])(:\d+)?")  # a tunnel may change the port
PUBLIC = "/static/"  # hrlab's own scripts and styles, which hold no data
HEADERS = {
    "Content-Security-Policy": (
        "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data: blob:; "
        "base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
    ),
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


def new_token() -> str:
    """A secret for an address."""
    return secrets.token_urlsafe(24)


def _is_same(given: str, wanted: str | None) -> bool:
    return wanted is not None and secrets.compare_digest(given.encode(), wanted.encode())


class Guard:
    """Checks Host, Origin and the token.

    The token is never put in a cookie, because a browser sends those to every port of a host. A browser is
    started with `ticket`, which works once, because other users can read its command line.
    """

    def __init__(self) -> None:
        self.token = new_token()
        self.ticket: str | None = None

    def _refusal(self, request: Request) -> str | None:
        host, headers, query = request.headers.get("host", ""), request.headers, request.query_params
        if not LOOPBACK_HOST.fullmatch(host):
            return "This page answers only at 127.0.0.1 or localhost."
        if headers.get("origin", f"http://{host}") != f"http://{host}":
            return "Requests from other sites are refused."
        given = headers.get("authorization", "").removeprefix("Bearer ") or query.get("token", "")
        if not (request.scope["path"].startswith(PUBLIC) or _is_same(given, self.token)):
            return "Open the address that `hrlab serve` printed. Its token changes at each start."
        return None

    async def __call__(self, request: Request, answer: Callable[[Request], Awaitable[Response]]) -> Response:
        response: Response
        if _is_same(request.query_params.get("ticket", ""), self.ticket):
            self.ticket, response = None, RedirectResponse(f"/?token={self.token}")
        elif refusal := self._refusal(request):
            response = JSONResponse({"detail": refusal}, 403)
        else:
            response = await answer(request)
        is_public = request.scope["path"].startswith(PUBLIC)
        response.headers.update(HEADERS | {"Cache-Control": "no-cache" if is_public else "no-store"})
        return response
