"""Who may talk to the server, and what the browser may do with its replies."""

import hashlib
import hmac
import html
import json
import secrets
import socket
from collections.abc import Sequence

from starlette.datastructures import MutableHeaders
from starlette.requests import Request
from starlette.responses import Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from pabbo.web.links import Links, host_name, ip_address, is_loopback

MAX_REQUEST = 64_000
COOKIE_SECONDS = 90 * 24 * 3600
BROWSER_COOKIE = "pabbo-browser"
"""Holds a random name, which tells one rater's browser from another's."""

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
_REMEDY = "If this is your own proxy or tunnel, start the server with --allow-host NAME."
_REFUSED_PAGE = """<!doctype html>
<html lang="en" style="color-scheme: light dark; font: 1rem/1.5 system-ui, sans-serif">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>This page cannot be opened</title>
<main style="max-width: 34rem; margin: 25vh auto 0; padding: 1rem; overflow-wrap: anywhere">
<h1 style="font-size: 1.5rem">This page cannot be opened</h1>
<p>{}</p>
</main>
"""


class Refusal(Exception):
    """A request that is answered with `status` and a message."""

    def __init__(self, status: int, message: str) -> None:
        super().__init__(message)
        self.status = status


def reply(content: object, status: int = 200) -> Response:
    """JSON in ASCII, which can also carry the half characters of a damaged file name."""
    return Response(json.dumps(content), status, media_type="application/json")


def refuse(request: Request, status: int, message: str) -> Response:
    """A sentence for a person who followed a link, and JSON for a program."""
    if "text/html" not in request.headers.get("accept", ""):
        return reply({"error": message}, status)
    page = _REFUSED_PAGE.format(html.escape(message)).encode(errors="replace")
    policy = "default-src 'none'; style-src 'unsafe-inline'"
    return Response(page, status, {"content-security-policy": policy}, "text/html")


def same_secret(given: str, secret: str) -> bool:
    return hmac.compare_digest(given.encode(errors="replace"), secret.encode())


def browser_of(request: Request) -> str | None:
    """What stands for the sender's browser. It is a digest, since a study stores it."""
    name = request.cookies.get(BROWSER_COOKIE)
    return hashlib.sha256(name.encode(errors="replace")).hexdigest()[:16] if name else None


async def read_body(request: Request) -> bytes:
    """Counted as it arrives, since a request need not declare its length."""
    body = b""
    async for chunk in request.stream():
        if len(body := body + chunk) > MAX_REQUEST:
            raise Refusal(413, f"The request is larger than the limit of {MAX_REQUEST // 1000} kB.")
    return body


class Guard:
    """Stands before every route. Where others can reach the server, it asks for the token.

    `proxies` are the addresses of proxies or tunnels that pass requests on. Their visitors arrive
    from loopback, so with any of them every request needs the token.
    """

    def __init__(self, app: ASGIApp, host: str, links: Links, proxies: Sequence[str] = ()) -> None:
        self._app, self._links = app, links
        self._on_network = not is_loopback(host)
        self._allowed = {host_name(address) for address in proxies}
        machine = socket.gethostname().lower()
        self._names = {host.lower(), machine, f"{machine.partition('.')[0]}.local"}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        request, app = Request(scope), self._app
        cookies: dict[str, str] = {}
        try:
            self._check_source(request)
            if self._on_network or self._allowed:
                cookies |= self._check_token(request)
            if BROWSER_COOKIE not in request.cookies:
                cookies[BROWSER_COOKIE] = secrets.token_hex(16)
        except Refusal as refusal:
            app = refuse(request, refusal.status, str(refusal))

        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in _HEADERS.items():
                    headers.setdefault(name, value)
                for name, value in cookies.items():
                    terms = f"Max-Age={COOKIE_SECONDS}; Path=/; HttpOnly; SameSite=Lax"
                    headers.append("set-cookie", f"{name}={value}; {terms}")
            await send(message)

        await app(scope, receive, send_with_headers)

    def _check_source(self, request: Request) -> None:
        """Another site can reach this one through its own DNS name, or from a visitor's browser."""
        headers = request.headers
        host = headers.get("host", "")
        if not self._is_own(host_name(f"//{host}")):
            cause = f"The Host {host!r} is not this server's. Use the link that it printed."
            raise Refusal(403, f"{cause} {_REMEDY}")
        origin = headers.get("origin")
        own = origin in (None, f"http://{host}", f"https://{host}")
        if not (own or host_name(str(origin)) in self._allowed):
            raise Refusal(403, f"Requests from the Origin {origin!r} are refused. {_REMEDY}")
        foreign = headers.get("sec-fetch-site") in ("cross-site", "same-site")
        if foreign and headers.get("sec-fetch-dest") != "document":  # a followed link is welcome
            raise Refusal(403, "Requests from other sites are refused.")

    def _is_own(self, name: str) -> bool:
        of_machine = name in self._names or ip_address(name) is not None
        return is_loopback(name) or name in self._allowed or (self._on_network and of_machine)

    def _check_token(self, request: Request) -> dict[str, str]:
        """The cookie to set, if the token came in the link."""
        # Cookies do not tell ports apart, and one machine may serve several studies.
        cookie = f"pabbo-{request.scope['server'][1]}"
        # People add `?rater=NAME` to a link that has a `?` already.
        linked = request.query_params.get("token", "").partition("?")[0]
        bearer = request.headers.get("authorization", "").partition("Bearer ")[2]
        given = linked or bearer or request.cookies.get(cookie, "")
        if not same_secret(given, token := self._links.current().token):
            problem = "wrong, or has been revoked" if given else "missing"
            advice = "Use the whole link that you were given, or ask for a new one."
            raise Refusal(403, f"The link's token is {problem}. {advice}")
        return {cookie: token} if linked else {}
