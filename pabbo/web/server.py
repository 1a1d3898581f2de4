"""`pabbo.serve`: starting a study's web page, and stopping it cleanly."""

import errno
import logging
import os
import signal
import socket
import sys
import threading
import time
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import Future
from contextlib import ExitStack, closing, contextmanager, suppress

import uvicorn

from pabbo.errors import PabboError
from pabbo.files.text import FilePath, printable
from pabbo.space import Items
from pabbo.space.parameters import whole_number
from pabbo.study import Study
from pabbo.web.app import make_app
from pabbo.web.background import in_background
from pabbo.web.guard import Guard
from pabbo.web.links import address_of, invitation, is_loopback, proxy_addresses
from pabbo.web.opening import make_panel
from pabbo.web.panel import Panel
from pabbo.web.renderer import Render

LOOPBACK = "127.0.0.1"
DEFAULT_PORT = 8000
KEEP_ALIVE_SECONDS = 120
"""Longer than a person ponders, so that an answer needs no new connection."""
GRACE_SECONDS = 1
"""How long the requests in hand get to finish once the server is told to stop."""
WATCH_SECONDS = 0.25


def serve(
    study: Study,
    render: Render | None = None,
    port: int = DEFAULT_PORT,
    *,
    host: str = LOOPBACK,
    media: str | None = None,
    folder: FilePath | None = None,
    gallery: int | None = None,
    blind: bool | None = None,
    rater: str | None = None,
    quota: int | None = None,
    allow_host: str | Iterable[str] | None = None,
    trust_raters: bool | None = None,
    share_answers: bool | None = None,
    serial: bool | None = None,
) -> None:
    """Put the study's questions to people in a browser until Ctrl-C, then print the best option.

    `render(option)` gives a picture, a figure, a sound, a file's path or text. Or `media` names
    the column of the items that holds text, or the names of files in `folder`. With `serial`,
    options are rendered one at a time and never ahead. `gallery` is the number of options in a
    question, and `blind` hides their names and values. `rater` answers wherever no other is named.

    Each rater of a panel gives `quota` answers. Only with `trust_raters` can one of them drop an
    option or settle the study, and only with `share_answers` can they see who answered what.
    A study remembers these settings, except for `render` and `rater`: `gallery=2`, `quota=0` and
    False undo them.

    Port 0 is any free one. `allow_host` names a proxy or tunnel in front of the server. With one,
    or with a `host` other than loopback, the link carries a token.
    """
    proxies = proxy_addresses(allow_host)
    with listen(host, port) as listener:  # first, so that a busy port changes no setting
        panel = make_panel(
            study,
            render,
            media=media,
            folder=folder,
            gallery=gallery,
            quota=quota,
            rater=rater,
            blind=blind,
            trust_raters=trust_raters,
            share_answers=share_answers,
            serial=serial,
        )
        with closing(panel):
            serve_until_stopped(panel, listener, host, proxies)
    if study.path is None:
        _say("The study has no path, so its answers last only as long as this program.")
    else:
        _say(f"The answers are saved in {printable(study.path)}. Run this again to carry on.")


def serve_until_stopped(
    panel: Panel, listener: socket.socket, host: str, proxies: Sequence[str]
) -> None:
    """Print the links, serve until Ctrl-C or SIGTERM, and print the best option."""
    if settings := panel.settings.in_words():
        _say(f"Settings: {settings}.")
    server = running(panel, listener, host, proxies)
    with _sigterm_as_ctrl_c(), suppress(KeyboardInterrupt), server as stopped:
        printed = invitation(panel.links.current())
        _say(f"{printed}\nPress Ctrl-C to stop.")
        while not stopped.done():
            # Not Thread.join, which after a Ctrl-C takes a running thread for ended.
            time.sleep(WATCH_SECONDS)
            if (links := invitation(panel.links.current())) != printed:
                printed = links
                _say(f"The old links are revoked.\n{links}")
    with suppress(KeyboardInterrupt):
        _say(f"\n{_best_in_words(panel.study)}")


@contextmanager
def running(
    panel: Panel, listener: socket.socket, host: str, proxies: Sequence[str] = ()
) -> Iterator[Future[None]]:
    """Serve from a thread, since in a notebook the main one has an event loop already.

    Yields a future that is done once the server has stopped.
    """
    shared = bool(proxies) or not is_loopback(host)
    panel.links.publish([address_of(host, listener.getsockname()[1]), *proxies], shared)
    config = uvicorn.Config(
        Guard(make_app(panel), host, panel.links, proxies),
        lifespan="off",
        ws="none",
        log_config=None,
        access_log=False,
        proxy_headers=False,
        timeout_keep_alive=KEEP_ALIVE_SECONDS,
        timeout_graceful_shutdown=GRACE_SECONDS,
    )
    server, log = uvicorn.Server(config), logging.getLogger("uvicorn.error")

    def while_serving(record: logging.LogRecord) -> bool:
        """Cutting off a video that is still streaming is no fault worth a traceback."""
        return not server.should_exit

    with ExitStack() as stack:
        stack.callback(panel.close)
        log.addFilter(while_serving)
        stack.callback(log.removeFilter, while_serving)
        stopped = in_background(server.run, [listener])
        try:
            yield stopped
        finally:
            server.should_exit = True
            while not stopped.done():
                with suppress(KeyboardInterrupt):  # an impatient second one
                    time.sleep(WATCH_SECONDS / 10)
            stopped.result()


def listen(host: str, port: int) -> socket.socket:
    """A socket that listens there, or an error that says what to change."""
    if (port := whole_number(port, "port", least=0)) > 65_535:
        raise PabboError(f"port must be at most 65535, not {port}.")
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        listener = socket.create_server((host, port), family=family)
    except OSError as error:
        cause = os.strerror(number) if (number := error.errno or 0) > 0 else "Unknown address"
        if number in (errno.EADDRINUSE, errno.EACCES):
            advice = "Choose another with --port N (port=N), where 0 is any free one."
        else:
            advice = "--host takes an address of this machine, or 0.0.0.0 for all of them."
        raise PabboError(f"Cannot listen on {host}, port {port}: {cause}. {advice}") from None
    # Connections inherit this. Without it, each reply's body waits 40 ms behind its headers.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


@contextmanager
def _sigterm_as_ctrl_c() -> Iterator[None]:
    """A service manager stops a server with SIGTERM. A program's own handler is left alone."""
    is_main = threading.current_thread() is threading.main_thread()
    with ExitStack() as stack:
        if is_main and signal.getsignal(signal.SIGTERM) == signal.SIG_DFL:
            signal.signal(signal.SIGTERM, signal.default_int_handler)
            stack.callback(signal.signal, signal.SIGTERM, signal.SIG_DFL)
        yield


def _say(text: str) -> None:
    """Print, and spell out what the output's encoding lacks, as with a pipe on Windows."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    print(text.encode(encoding, "backslashreplace").decode(encoding), flush=True)


def _best_in_words(study: Study) -> str:
    if not study.answered:
        return "There are no answers yet."
    best, space = study.best(), study.space
    values = ", ".join(f"{name} {value}" for name, value in best.items())
    words = f"Best so far: {printable(best[space.id] if isinstance(space, Items) else values)}"
    if len(study.raters) > 1 and any(row.camp for row in study.panel()):
        return f"{words}\nThe panel is split, so no camp may like this option best."
    return words
