"""`pabbo serve`: people answer in a browser."""

import argparse
from contextlib import closing
from pathlib import Path

from rich.console import Console

from pabbo.cli import ask
from pabbo.cli.embedding import folder_items
from pabbo.cli.terminal import cell, command_line, open_console
from pabbo.errors import PabboError
from pabbo.evaluation.own import load_object
from pabbo.files.folder import FILE_COLUMN
from pabbo.files.text import as_path
from pabbo.space import Items, SpaceLike
from pabbo.study import Study
from pabbo.study.journal import Journal
from pabbo.web.links import invitation, proxy_addresses
from pabbo.web.opening import DUEL, check_counts, make_panel
from pabbo.web.panel import Panel
from pabbo.web.server import DEFAULT_PORT, LOOPBACK, listen, serve_until_stopped
from pabbo.web.settings import FROM_PYTHON, Settings
from pabbo.web.sidecar import Sidecar

SWITCHES = ("blind", "serial", "trust_raters", "share_answers")


def build_parser() -> argparse.ArgumentParser:
    parser = ask.build_parser()
    parser.prog = "pabbo serve"
    parser.description = "Judge pictures, sounds or text in a browser, alone or as a panel."
    parser.epilog = (
        "--items also takes a folder of pictures, sounds, videos or texts. The next start "
        "remembers --media, --gallery, --blind, --serial and the flags of a panel; "
        "--gallery 2 goes back to duels."
    )
    switch = argparse.BooleanOptionalAction
    page = parser.add_argument_group("the page")
    shown = page.add_mutually_exclusive_group()
    shown.add_argument("--media", metavar="COLUMN", help="a column of text, or of files' names")
    shown.add_argument("--render", metavar="FILE.py:NAME", help="from an option to what is shown")
    shown.add_argument("--no-render", action="store_true", help="do without the last --render")
    page.add_argument("--folder", help="where the column's files are (beside the table)")
    page.add_argument("--blind", action=switch, help="hide the options' names and values")
    page.add_argument("--serial", action=switch, help="render one at a time, and never ahead")

    panel = parser.add_argument_group("a panel")
    panel.add_argument("--quota", type=int, metavar="N", help="answers from each rater; 0 is any")
    panel.add_argument(
        "--trust-raters", action=switch, help="one rater may drop an option or settle the study"
    )
    panel.add_argument("--share-answers", action=switch, help="raters see who answered what")

    server = parser.add_argument_group("the server")
    server.add_argument("--host", default=LOOPBACK, help=f"0.0.0.0 lets others in ({LOOPBACK})")
    server.add_argument(
        "--port", type=int, default=DEFAULT_PORT, metavar="N", help="0 is any free one (8000)"
    )
    server.add_argument(
        "--allow-host", action="append", metavar="NAME", help="the name of your proxy or tunnel"
    )
    server.add_argument(
        "--new-links", action="store_true", help="revoke the links, print new ones and exit"
    )
    return parser


def main(arguments: list[str]) -> None:
    flags = build_parser().parse_args(arguments)
    with open_console() as console:
        if flags.new_links:
            _issue_new_links(as_path(flags.study))
            return
        check_counts(flags.gallery, flags.quota)
        proxies = proxy_addresses(flags.allow_host)
        # The port comes first, so that a busy one leaves no new study and no changed setting.
        with listen(flags.host, flags.port) as listener, closing(_open(flags, console)) as panel:
            serve_until_stopped(panel, listener, flags.host, proxies)
        show = command_line(["pabbo", "show", flags.study])
        print(f"Carry on with `{cell(_command(flags))}`, or see more with `{cell(show)}`.")
        print(f"Answers saved in {cell(flags.study)}: {panel.study.answered:,}")


def _open(flags: argparse.Namespace, console: Console) -> Panel:
    render = None if flags.render is None else load_object(flags.render)
    media, folder, gallery = flags.media, flags.folder, flags.gallery
    flags.gallery = None if gallery == DUEL else gallery
    if flags.items is not None and (items := as_path(flags.items)).is_dir():
        study = _open_folder(flags)
        media, folder = None if render else FILE_COLUMN, items
    else:
        study = ask.open_study(flags, _read_space(flags))
        if media and flags.items:
            folder = folder or items.parent
    if not (flags.render or flags.media or flags.no_render):
        _require_no_render(study)
    ask.introduce(study, flags, console)
    return make_panel(
        study,
        render,
        media=media,
        folder=folder,
        gallery=gallery,
        quota=flags.quota,
        rater=flags.rater,
        render_name=flags.render,
        **{name: getattr(flags, name) for name in SWITCHES},
    )


def _require_no_render(study: Study) -> None:
    """No code is run on the word of a stored file, so the user has to name it again."""
    if (last := Settings.read(study, Sidecar.read(study.path).settings).render) is None:
        return
    if last == FROM_PYTHON:
        advice = (
            "from Python, with a render function. Run that again, or give --render FILE.py:NAME"
        )
    else:
        advice = f"with {command_line(['--render', last])}. Give that again"
    raise PabboError(f"{study.path} was last served {advice}, or add --no-render.")


def _command(flags: argparse.Namespace) -> str:
    """The command that carries on, with the flags that a study does not remember."""
    words = ["pabbo", "serve", flags.study, *ask.own_strategy(flags)]
    defaults = {"render": None, "rater": None, "host": LOOPBACK, "port": DEFAULT_PORT}
    for name, default in defaults.items():
        words += [] if (value := getattr(flags, name)) == default else [f"--{name}", str(value)]
    for name in flags.allow_host or ():
        words += ["--allow-host", name]
    return command_line(words)


def _issue_new_links(study: Path) -> None:
    if not Journal.exists(study):
        raise PabboError(f"There is no study at {study}.")
    (sidecar := Sidecar.read(study).with_new_links()).write(study)
    print("The old links are revoked, also in a server that is running. The settings stay.")
    if not sidecar.addresses:
        print("The next start prints the new links.")
        return
    print(invitation(sidecar))
    if not sidecar.shared:
        print("The server is for this machine alone, where a rater needs no token.")


def _read_space(flags: argparse.Namespace) -> SpaceLike | None:
    """A table's media column is shown but not learned from, and by default names the items."""
    if flags.items and flags.media:
        if flags.id is None:
            flags.id = flags.media
        else:
            flags.exclude = [*flags.exclude, flags.media]
    return ask.given_space(flags)


def _open_folder(flags: argparse.Namespace) -> Study:
    """A study of a folder's files, which follows the folder as files come and go."""
    for flag in ("id", "exclude", "categorical", "scale", "media", "folder"):
        if getattr(flags, flag):
            raise PabboError(f"--{flag} goes with a table, and {flags.items} is a folder.")
    items = folder_items(flags)
    if not Journal.exists(flags.study):
        return ask.open_study(flags, items)
    study = ask.open_study(flags, None)
    if _files(study.space).isdisjoint(_files(items)):
        raise PabboError(f"{flags.study} is not a study of the files in {flags.items}.")
    study.change_space(items)
    return study


def _files(space: object) -> set[object]:
    rows = space if isinstance(space, Items) else ()
    return {row[FILE_COLUMN] for row in rows if list(row) == [FILE_COLUMN]}
