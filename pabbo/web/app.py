"""The routes. They parse requests and pass them to the panel, one at a time."""

import asyncio
import json
from collections.abc import Callable, Hashable
from pathlib import Path
from types import NoneType
from typing import Any, TypeVar

from starlette.applications import Starlette
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request
from starlette.responses import FileResponse, Response
from starlette.routing import Mount, Route
from starlette.staticfiles import StaticFiles

from pabbo.errors import PabboError
from pabbo.study import ClosedQuestion
from pabbo.study.duels import check_rater
from pabbo.web import results, tables
from pabbo.web.access import Visitor
from pabbo.web.background import in_background
from pabbo.web.guard import Refusal, browser_of, read_body, refuse, reply, same_secret
from pabbo.web.links import raters_link
from pabbo.web.media import Media
from pabbo.web.panel import Panel

STATIC = Path(__file__).with_name("static")
POLL_SECONDS = 0.5
"""A browser has six connections to a host, and waiting for a render must not use them up."""

_MEDIA_HEADERS = {
    # Also when an SVG or HTML file is opened in a tab of its own, it runs and fetches nothing.
    "content-security-policy": (
        "sandbox; default-src 'none'; style-src 'unsafe-inline'; img-src data:; font-src data:; "
        "media-src data:"
    ),
    "cache-control": "private, no-cache",
    "last-modified": "Thu, 01 Jan 1970 00:00:00 GMT",  # a file's own date would tell which it is
}
_FIELDS: dict[str, tuple[str, tuple[type, ...]]] = {
    "id": ("text", (str,)),
    "rater": ("text", (str, NoneType)),
    "answer": ("an answer", (str, int, list)),
    "position": ("a whole number", (int,)),
    "unseen": ("a list of positions", (list, NoneType)),
    "option": ("an option", (dict,)),
    "kept": ("true or false", (bool,)),
}
"""What each field of a request must be, in words and in types. With NoneType it may be absent."""

Result = TypeVar("Result")


def make_app(panel: Panel) -> Starlette:
    handlers = _Handlers(panel)
    routes = [
        Route("/", handlers.question_page),
        Route("/results", handlers.results_page),
        Route("/api/about", handlers.about),
        Route("/api/question", handlers.question),
        Route("/api/answer", handlers.answer, methods=["POST"]),
        Route("/api/undo", handlers.undo, methods=["POST"]),
        Route("/api/drop", handlers.drop, methods=["POST"]),
        Route("/api/keep", handlers.keep, methods=["POST"]),
        Route("/api/link", handlers.link),
        Route("/api/progress", handlers.progress),
        Route("/api/status", handlers.status),
        Route("/api/results", handlers.results),
        Route("/api/media/{key}", handlers.describe_media),
        Route("/media/{key}", handlers.serve_media),
        *(Route(f"/{name}", handlers.download) for name in tables.TABLES),
        Mount("/static", StaticFiles(directory=STATIC)),
    ]
    refused = (Refusal, PabboError, HTTPException, ClientDisconnect)
    return Starlette(routes=routes, exception_handlers=dict.fromkeys(refused, _refuse))


class _Handlers:
    def __init__(self, panel: Panel) -> None:
        self._panel, self._access = panel, panel.access

    async def question_page(self, request: Request) -> Response:
        return FileResponse(STATIC / "question.html")

    async def results_page(self, request: Request) -> Response:
        self._access.require_results(self._visitor(request))
        return FileResponse(STATIC / "results.html")

    async def about(self, request: Request) -> Response:
        return reply(await self._for(request, self._panel.about))

    async def question(self, request: Request) -> Response:
        return reply(await self._for(request, self._panel.question, _rater(request)))

    async def answer(self, request: Request) -> Response:
        return await self._step(request, self._panel.answer, "id", "rater", "answer", "unseen")

    async def undo(self, request: Request) -> Response:
        return await self._step(request, self._panel.undo, "rater")

    async def drop(self, request: Request) -> Response:
        return await self._step(request, self._panel.drop, "id", "rater", "position")

    async def keep(self, request: Request) -> Response:
        return await self._step(request, self._panel.keep, "option", "kept")

    async def link(self, request: Request) -> Response:
        self._access.require_owner(self._visitor(request))
        rater = check_rater(request.query_params.get("name"))
        return reply({"link": raters_link(self._panel.links.current(), rater)})

    async def progress(self, request: Request) -> Response:
        return reply(await self._for(request, self._panel.progress, _rater(request)))

    async def status(self, request: Request) -> Response:
        best = await self._analyse(results.best)
        if best is not None and not self._access.sees_options(self._visitor(request)):
            best = {}
        return reply({"best": best} | await self._for(request, self._panel.progress))

    async def results(self, request: Request) -> Response:
        panel, access = self._panel, self._access
        access.require_results(self._visitor(request))
        report = await self._analyse(results.report, _rows(request), panel.settings.quota)
        progress = await self._for(request, panel.progress)
        report = report | {name: progress[name] for name in ("settled", "needs_raters", "may_drop")}
        report["sees_answers"] = await self._for(request, access.sees_answers)
        if not report["sees_answers"]:
            report["raters"] = []
        if report["untried"] and panel.failures:
            panel.failures.check_guess(report["untried"]["option"])
        if report["goal"] == "personal":
            rater = await self._in_turn(panel.rater, _rater(request))
            if await self._for(request, access.speaks_for, rater):
                report["own_best"] = await self._analyse(results.own_best, rater)
        return reply(panel.with_media(report))

    async def download(self, request: Request) -> Response:
        self._access.require_results(self._visitor(request))
        if (name := request.url.path.removeprefix("/")) in tables.NAMING_RATERS:
            await self._for(request, self._access.require_answers)
        headers = {"content-disposition": f"attachment; filename={name}"}
        return Response(await self._analyse(tables.table, name), 200, headers, "text/csv")

    async def describe_media(self, request: Request) -> Response:
        if (media := await self._rendered(request)) is None:
            return reply({"kind": "working"}, 202)
        if media.file is None:
            return reply({"kind": media.kind, "text": media.text})
        url = f"/media/{request.path_params['key']}"
        return reply({"kind": media.kind, "url": url, "suffix": media.file.suffix.lower()})

    async def serve_media(self, request: Request) -> Response:
        while (media := await self._rendered(request)) is None:
            if await request.is_disconnected():
                raise ClientDisconnect
        if media.file is None:
            return Response(media.text.encode(errors="replace"), 200, _MEDIA_HEADERS, media.type)
        try:
            found = media.file.stat()
        except OSError:
            raise Refusal(404, "The media file is missing.") from None
        version = self._panel.sidecar.sign(request.url.path, found.st_mtime_ns, found.st_size)
        headers = _MEDIA_HEADERS | {"etag": f'"{version}"'}
        if request.headers.get("if-none-match") == headers["etag"]:
            return Response(None, 304, headers)
        return FileResponse(media.file, 200, headers, media.type, stat_result=found)

    async def _rendered(self, request: Request) -> Media | None:
        """The media that the request names, or None if it is still being made after a moment."""
        panel, key = self._panel, request.path_params["key"]
        option = panel.named.get(key) or await self._in_turn(panel.recall, key)
        if option is None or panel.studio is None:
            raise Refusal(404, "The study names no such media. Load the page again.")
        if not (outcome := panel.studio.outcome(option)).done():
            await asyncio.wait([asyncio.wrap_future(outcome)], timeout=POLL_SECONDS)
        if not outcome.done():
            return None
        if not isinstance(media := outcome.result(), str):
            return media
        if not self._access.sees_options(self._visitor(request)):  # the message may name it
            raise Refusal(422, "This option cannot be shown. The server's terminal says why.")
        raise Refusal(422, media)

    async def _step(self, request: Request, take: Callable[..., None], *fields: str) -> Response:
        await self._for(request, take, *await _parse(request, *fields))
        return reply({})

    async def _for(self, request: Request, call: Callable[..., Result], *arguments: Any) -> Result:
        """Make a call whose first argument is the request's sender."""
        return await self._in_turn(call, self._visitor(request), *arguments)

    async def _in_turn(self, call: Callable[..., Result], *arguments: object) -> Result:
        """A study is for one thread at a time, and the event loop has media to serve."""
        return await asyncio.wrap_future(self._panel.turns.submit(call, *arguments))

    async def _analyse(self, work: Callable[..., Result], *arguments: Hashable) -> Result:
        return await asyncio.wrap_future(in_background(self._panel.analyst, work, *arguments))

    def _visitor(self, request: Request) -> Visitor:
        """The owner's key is kept in no cookie, since a rater may be next at their machine."""
        given = request.query_params
        is_owner = same_secret(given.get("owner", ""), self._panel.links.current().owner_key)
        return Visitor(is_owner, browser_of(request), given.get("key", ""))


def _rater(request: Request) -> str | None:
    return request.query_params.get("rater")


def _rows(request: Request) -> int:
    """How long the results' tables may be, after so many presses of Show more."""
    more = request.query_params.get("more", "0")
    return results.ROWS[int(more) if more in ("0", "1") else -1]


async def _parse(request: Request, *names: str) -> list[Any]:
    """The values of these fields in the request's JSON."""
    try:
        body = json.loads(await read_body(request) or b"{}")
    except (ValueError, RecursionError):
        body = None
    if not isinstance(body, dict):
        raise Refusal(400, "The request is malformed: it must be a JSON object.")
    for name in names:
        description, types = _FIELDS[name]
        if type(value := body.get(name)) not in types or not _is_whole_text(value):
            raise Refusal(400, f"The request is malformed: its {name!r} must be {description}.")
    return [body.get(name) for name in names]


def _is_whole_text(value: object) -> bool:
    """JSON can spell half of a character, which no file of results could hold."""
    return not isinstance(value, str) or value.encode(errors="replace").decode() == value


async def _refuse(request: Request, error: Exception) -> Response:
    if isinstance(error, HTTPException):
        advice = " Check the link." if error.status_code == 404 else ""
        return refuse(request, error.status_code, f"{error.detail}.{advice}")
    status = 409 if isinstance(error, ClosedQuestion) else 400
    return refuse(request, error.status if isinstance(error, Refusal) else status, str(error))
