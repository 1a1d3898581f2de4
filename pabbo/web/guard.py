"""Who may talk to the server, and what the browser may do with its replies."""

import hmac
import ipaddress
import json
import socket
from contextlib import suppress
from urllib.parse import urlsplit

from starlette.datastructures import MutableHeaders
from starlette.requests import Request
from starlette.responses import Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

MAX_REQUEST = 64_000
COOKIE_SECONDS = 90 * 24 * 3600

_HEADERS = {
    "content-security-policy": (
        "default-src 'self'; object-src 'none'; base-uri 'none'; form-action 'self'; "
        "frame-ancestors 'self'"
    ),
    "cache-control": "no-store",
    "cross-origin-resource-policy": "same-origin",
    "referrer-policy": "same-origin",
    "x-content-type-options": "nosniff",
}


class Refusal(Exception):
    """A request that is answered with `status` and a message."""

    def __init__(self, status: int, message: str) -> None:
        super().__init__(message)
        self.status = status


def reply(content: object, status: int = 200) -> Response:
    """JSON in ASCII, which can also carry the half characters of a damaged file name."""
    return Response(json.dumps(content), status, media_type="application/json")


def is_loopback(host: str) -> bool:
    address = _address(host)
    return host == "localhost" if address is None else address.is_loopback


def _address(host: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    with suppress(ValueError):
        return ipaddress.ip_address(host)
    return None


async def read_body(request: Request) -> bytes:
    """Counted as it arrives, since a request need not declare its length."""
    body = b""
    async for chunk in request.stream():
        if len(body := body + chunk) > MAX_REQUEST:
            raise Refusal(413, f"The request is larger than the limit of {MAX_REQUEST // 1000} kB.")
    return body


class Guard:
    """Stands before every route. Off loopback it asks for `token`, and keeps it in a cookie."""

    def __init__(self, app: ASGIApp, host: str, token: str) -> None:
        self._app, self._token = app, token
        self._shared = not is_loopback(host)
        machine = socket.gethostname().lower()
        self._names = {host.lower(), machine, f"{machine.partition('.')[0]}.local"}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        request, app, extra = Request(scope), self._app, dict(_HEADERS)
        try:
            self._check_source(request)
            if self._shared:
                extra |= self._check_token(request)
        except Refusal as refusal:
            app = reply({"error": str(refusal)}, refusal.status)

        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in extra.items():
                    headers.setdefault(name, value)
            await send(message)

        await app(scope, receive, send_with_headers)

    def _check_source(self, request: Request) -> None:
        """Another site can reach this one through its own DNS name, or from a visitor's browser."""
        headers = request.headers
        host = headers.get("host", "")
        if not self._is_own(host):
            raise Refusal(403, f"The Host {host!r} is not this server's. Use the printed link.")
        if (origin := headers.get("origin")) not in (None, f"http://{host}", f"https://{host}"):
            raise Refusal(403, f"Requests from the Origin {origin!r} are refused.")
        foreign = headers.get("sec-fetch-site") in ("cross-site", "same-site")
        if foreign and headers.get("sec-fetch-dest") != "document":  # a followed link is welcome
            raise Refusal(403, "Requests from other sites are refused.")

    def _is_own(self, host: str) -> bool:
        try:
            name = urlsplit(f"//{host}").hostname or ""
        except ValueError:
            return False
        elsewhere = name in self._names or _address(name) is not None
        return is_loopback(name) or (self._shared and elsewhere)

    def _check_token(self, request: Request) -> dict[str, str]:
        """The header that sets the cookie, if the token came in the link."""
        # Cookies do not tell ports apart, and one machine may serve several studies.
        cookie = f"pabbo-{request.scope['server'][1]}"
        linked = request.query_params.get("token")
        bearer = request.headers.get("authorization", "").partition("Bearer ")[2]
        given = linked or bearer or request.cookies.get(cookie, "")
        if not hmac.compare_digest(given.encode(errors="replace"), self._token.encode()):
            problem = "wrong" if given else "missing"
            raise Refusal(403, f"The token is {problem}. Use the whole link that was printed.")
        value = f"{cookie}={self._token}; Max-Age={COOKIE_SECONDS}; Path=/; HttpOnly; SameSite=Lax"
        return {"set-cookie": value} if linked else {}
