"""`pabbo serve`: people answer in a browser."""

import argparse

from pabbo.cli import ask
from pabbo.cli.embedding import folder_items
from pabbo.cli.terminal import cell, open_console
from pabbo.errors import PabboError
from pabbo.evaluation.own import load_object
from pabbo.files.folder import FILE_COLUMN
from pabbo.files.text import as_path
from pabbo.space import Items, SpaceLike
from pabbo.study import Study
from pabbo.study.journal import Journal
from pabbo.web.server import DEFAULT_PORT, LOOPBACK, serve


def build_parser() -> argparse.ArgumentParser:
    parser = ask.build_parser()
    parser.prog = "pabbo serve"
    parser.description = "Judge pictures, sounds or text in a browser, alone or as a panel."
    parser.epilog = "--items also takes a folder of pictures, sounds, videos or texts."
    page = parser.add_argument_group("the page")
    shown = page.add_mutually_exclusive_group()
    shown.add_argument("--media", metavar="COLUMN", help="a column of text, or of files' names")
    shown.add_argument("--render", metavar="FILE.py:NAME", help="from an option to what is shown")
    page.add_argument("--folder", help="where the column's files are (beside the table)")
    page.add_argument("--blind", action="store_true", help="hide the options' names and values")
    page.add_argument("--host", default=LOOPBACK, help=f"0.0.0.0 lets others in ({LOOPBACK})")
    page.add_argument(
        "--port", type=int, default=DEFAULT_PORT, metavar="N", help="0 is any free one (8000)"
    )
    return parser


def main(arguments: list[str]) -> None:
    flags = build_parser().parse_args(arguments)
    with open_console() as console:
        render = None if flags.render is None else load_object(flags.render)
        media, folder = flags.media, flags.folder
        if flags.items is not None and (items := as_path(flags.items)).is_dir():
            study = _open_folder(flags)
            media, folder = None if render else FILE_COLUMN, items
        else:
            study = ask.open_study(flags, _read_space(flags))
            if media and flags.items:
                folder = folder or items.parent
        ask.introduce(study, flags, console)
        serve(
            study,
            render,
            flags.port,
            host=flags.host,
            media=media,
            folder=folder,
            gallery=flags.gallery,
            blind=flags.blind,
            rater=flags.rater,
        )
        console.print(f"\nAnswers saved in {cell(flags.study)}: {study.progress().answers:,}")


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
    for flag in ("id", "exclude", "categorical", "media", "folder"):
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
