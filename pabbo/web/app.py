"""The routes. They parse requests and pass them to the panel, one at a time."""

import asyncio
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import TypeVar

from fastapi import FastAPI, Request, Response
from fastapi.responses import FileResponse
from fastapi.staticfiles import StaticFiles
from pydantic import BaseModel, ConfigDict, JsonValue, ValidationError
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from pabbo.errors import PabboError
from pabbo.study import ClosedQuestion
from pabbo.web.guard import Refusal, read_body, reply
from pabbo.web.media import Media
from pabbo.web.panel import Panel
from pabbo.web.results import answers_table, results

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
}


class FromRater(BaseModel):
    model_config = ConfigDict(strict=True)
    rater: str | None = None


class Answer(FromRater):
    id: str
    answer: JsonValue


class Drop(FromRater):
    id: str
    position: int


Body = TypeVar("Body", bound=FromRater)
Result = TypeVar("Result")


def make_app(panel: Panel) -> FastAPI:
    app = FastAPI(openapi_url=None)  # its pages of documentation load scripts from the network
    worker = ThreadPoolExecutor(1)

    async def in_turn(call: Callable[..., Result], *arguments: object) -> Result:
        """A study is for one thread at a time, and the event loop has media to serve."""
        return await asyncio.wrap_future(worker.submit(call, *arguments))

    @app.get("/api/question")
    async def question(request: Request) -> Response:
        return reply(await in_turn(panel.question, request.query_params.get("rater")))

    @app.post("/api/answer")
    async def answer(request: Request) -> Response:
        body = await _parse(request, Answer)
        await in_turn(panel.answer, body.id, body.rater, body.answer)
        return reply({})

    @app.post("/api/undo")
    async def undo(request: Request) -> Response:
        await in_turn(panel.undo, (await _parse(request, FromRater)).rater)
        return reply({})

    @app.post("/api/drop")
    async def drop(request: Request) -> Response:
        body = await _parse(request, Drop)
        await in_turn(panel.drop, body.id, body.rater, body.position)
        return reply({})

    @app.get("/api/progress")
    async def progress() -> Response:
        return reply(await in_turn(panel.progress))

    @app.get("/api/status")
    async def status() -> Response:
        return reply(await in_turn(panel.status))

    @app.get("/api/about")
    async def about() -> Response:
        return reply(await in_turn(panel.about))

    @app.get("/api/results")
    async def all_results() -> Response:
        return reply(await in_turn(results, panel))

    @app.get("/answers.csv")
    async def download() -> Response:
        headers = {"content-disposition": "attachment; filename=answers.csv"}
        return Response(await in_turn(answers_table, panel), 200, headers, "text/csv")

    @app.get("/api/media/{key}")
    async def describe_media(key: str) -> Response:
        if (media := await _rendered(panel, key, POLL_SECONDS)) is None:
            return reply({"kind": "working"}, 202)
        content = {"text": media.text} if media.file is None else {"url": f"/media/{key}"}
        return reply({"kind": media.kind, **content})

    @app.get("/media/{key}")
    async def serve_media(key: str, request: Request) -> Response:
        while (media := await _rendered(panel, key, POLL_SECONDS)) is None:
            if await request.is_disconnected():
                raise ClientDisconnect
        return _media_response(media, request)

    @app.get("/")
    async def question_page() -> Response:
        return FileResponse(STATIC / "question.html")

    @app.get("/results")
    async def results_page() -> Response:
        return FileResponse(STATIC / "results.html")

    app.mount("/static", StaticFiles(directory=STATIC))
    for kind in (Refusal, PabboError, HTTPException, ClientDisconnect):
        app.add_exception_handler(kind, _refuse)
    return app


async def _parse(request: Request, model: type[Body]) -> Body:
    try:
        return model.model_validate_json(await read_body(request) or b"{}")
    except ValidationError as error:
        causes = (": ".join([*map(str, each["loc"][:1]), each["msg"]]) for each in error.errors())
        raise Refusal(400, f"The request is malformed. {'. '.join(causes)}.") from None


async def _refuse(request: Request, error: Exception) -> Response:
    if isinstance(error, HTTPException):
        return reply({"error": f"{error.detail}."}, error.status_code)
    status = 409 if isinstance(error, ClosedQuestion) else 400
    return reply({"error": str(error)}, error.status if isinstance(error, Refusal) else status)


async def _rendered(panel: Panel, key: str, seconds: float) -> Media | None:
    """The media under `key`, or None if it is still being made after that long."""
    if panel.studio is None or (outcome := panel.studio.outcome(key)) is None:
        raise Refusal(404, "The study names no such media. Ask for the question again.")
    if not outcome.done():
        await asyncio.wait([asyncio.wrap_future(outcome)], timeout=seconds)
    if not outcome.done():
        return None
    if isinstance(media := outcome.result(), str):
        raise Refusal(422, media)
    return media


def _media_response(media: Media, request: Request) -> Response:
    if media.file is None:
        return Response(media.text.encode(errors="replace"), 200, _MEDIA_HEADERS, media.type)
    try:
        found = media.file.stat()
    except OSError:
        raise Refusal(404, "The media file is missing.") from None
    response = FileResponse(media.file, 200, _MEDIA_HEADERS, media.type, stat_result=found)
    if request.headers.get("if-none-match") == response.headers["etag"]:
        return Response(None, 304, _MEDIA_HEADERS)
    return response
