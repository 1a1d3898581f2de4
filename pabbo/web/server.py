"""`pabbo.serve`: a study as a web page, in one process."""

import os
import socket
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from pathlib import Path

import uvicorn

from pabbo.errors import PabboError
from pabbo.fallbacks.galleries import LARGEST_GALLERY, SMALLEST_GALLERY
from pabbo.files.table import find_column
from pabbo.files.text import FilePath, as_path
from pabbo.plugins.options import require_count
from pabbo.space import Items, Space
from pabbo.space.parameters import whole_number
from pabbo.study import Study
from pabbo.study.duels import check_rater
from pabbo.web.app import make_app
from pabbo.web.guard import Guard, is_loopback
from pabbo.web.media import Column
from pabbo.web.panel import Panel
from pabbo.web.sidecar import Sidecar
from pabbo.web.studio import Render, Studio

LOOPBACK = "127.0.0.1"
DEFAULT_PORT = 8000
KEEP_ALIVE_SECONDS = 120
"""Longer than a person ponders, so that an answer needs no new connection."""


def serve(
    study: Study,
    render: Render | None = None,
    port: int = DEFAULT_PORT,
    *,
    host: str = LOOPBACK,
    media: str | None = None,
    folder: FilePath | None = None,
    gallery: int | None = None,
    blind: bool = False,
    rater: str | None = None,
) -> None:
    """Put the study's questions to people in a browser, until Ctrl-C.

    `render(option)` gives a picture, a figure, a sound, a file's path or text. Or `media` names
    the column of the items that holds text, or the names of files in `folder`. `gallery` is the
    number of options in a question, and `blind` hides their names and values. `rater` answers
    wherever no other is named. Port 0 is any free one. Off loopback, the link carries a token.
    """
    panel = make_panel(study, render, media, folder, gallery, blind, rater)
    with suppress(KeyboardInterrupt), running(panel, host, port) as (link, thread):
        print(f"Open {link}\nPress Ctrl-C to stop.", flush=True)
        while thread.is_alive():
            thread.join(1)  # on Windows a wait without a timeout does not hear Ctrl-C


def make_panel(
    study: Study,
    render: Render | None = None,
    media: str | None = None,
    folder: FilePath | None = None,
    gallery: int | None = None,
    blind: bool = False,
    rater: str | None = None,
) -> Panel:
    """Check the arguments of `serve`, and remember where the media are."""
    if not isinstance(study, Study):
        raise PabboError(f"serve takes a Study, not {study!r}.")
    if render is not None and not callable(render):
        raise PabboError(f"render must be a function of one option, not {render!r}.")
    if render is not None and media is not None:
        raise PabboError("Give a render function or a media column, not both.")
    if gallery is not None:
        _check_gallery(gallery, study.space)
    sidecar, column = _find_media(study, media, folder)
    if (render := render or column) is None and blind:
        raise PabboError("A blind study shows nothing but media: give it media or render.")
    unlisted = column.name if column and render is column and not column.names_items else None
    rater = check_rater(rater)
    if study.path is not None:
        sidecar.write(study.path)
    studio = None if render is None else Studio(render, blind)
    return Panel(study, sidecar, studio, gallery, blind, rater, unlisted)


def _check_gallery(size: int, space: Space) -> None:
    require_count(least=SMALLEST_GALLERY, most=LARGEST_GALLERY, gallery=size)
    if isinstance(space, Items) and len(space) < size:
        raise PabboError(f"A gallery of {size} needs as many items, and there are {len(space)}.")


def _find_media(
    study: Study, media: str | None, folder: FilePath | None
) -> tuple[Sidecar, Column | None]:
    """The column to show, if any: the one that is named now, or else the one named last time."""
    sidecar, space = Sidecar.read(study.path), study.space
    home = (Path() if study.path is None else study.path.parent).resolve()
    if folder is not None:
        sidecar = replace(sidecar, folder=_seen_from(home, as_path(folder).resolve()))
    if not isinstance(space, Items):
        if media is not None:
            raise PabboError("A media column needs a table of items. For parameters, use render.")
        return sidecar, None
    columns = list(next(iter(space)))
    if media is not None:
        sidecar = replace(sidecar, media=find_column(media, columns, "The table"))
    if sidecar.media is None or sidecar.media not in columns:
        return sidecar, None
    return sidecar, Column(space, sidecar.media, home / sidecar.folder)


def _seen_from(home: Path, folder: Path) -> str:
    """Relative where it can be, so that a study and its media may move together."""
    if not folder.is_dir():
        raise PabboError(f"There is no media folder at {folder}.")
    return (folder.relative_to(home) if folder.is_relative_to(home) else folder).as_posix()


@contextmanager
def running(panel: Panel, host: str, port: int) -> Iterator[tuple[str, threading.Thread]]:
    """Serve from a thread, since in a notebook the main one has an event loop already."""
    token = panel.sidecar.sign("token")
    config = uvicorn.Config(
        Guard(make_app(panel), host, token),
        lifespan="off",
        ws="none",
        log_config=None,
        access_log=False,
        proxy_headers=False,
        timeout_keep_alive=KEEP_ALIVE_SECONDS,
        timeout_graceful_shutdown=2,
    )
    server = uvicorn.Server(config)
    with ExitStack() as stack:
        if panel.studio is not None:
            stack.callback(panel.studio.close)
        listener = stack.enter_context(_listen(host, port))
        thread = threading.Thread(target=server.run, args=[[listener]], daemon=True)
        link = _link(host, listener.getsockname()[1], token)
        thread.start()
        try:
            yield link, thread
        finally:
            server.should_exit = True
            thread.join()


def _listen(host: str, port: int) -> socket.socket:
    if (port := whole_number(port, "port", least=0)) > 65_535:
        raise PabboError(f"port must be at most 65535, not {port}.")
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        listener = socket.create_server((host, port), family=family)
    except OSError as error:
        cause = os.strerror(number) if (number := error.errno or 0) > 0 else "Unknown address"
        raise PabboError(f"Cannot listen on {host}, port {port}: {cause}.") from None
    # Connections inherit this. Without it, each reply's body waits 40 ms behind its headers.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def _link(host: str, port: int, token: str) -> str:
    name = socket.gethostname() if host in ("", "0.0.0.0", "::") else host
    address = f"http://[{name}]:{port}/" if ":" in name else f"http://{name}:{port}/"
    return address if is_loopback(host) else f"{address}?token={token}"
