"""`--embed` in `pabbo ask` and `pabbo serve`, for a table or a folder, new or carried on."""

import argparse
import warnings

from pabbo.errors import PabboError
from pabbo.files.embedding import ModelUnavailable, Request
from pabbo.files.folder import FILE_COLUMN
from pabbo.files.media import media_type
from pabbo.files.text import as_path, name_key
from pabbo.installation import MissingExtra
from pabbo.space import Items
from pabbo.space.content import Content
from pabbo.study import Study
from pabbo.study.journal import Journal

LARGE_FOLDER = 60
"""The 30 duels of a usual study cannot show more items than this."""


def add_embedding_flags(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("learning from the pictures, texts or sounds themselves")
    group.add_argument(
        "--embed",
        nargs="?",
        const="",
        metavar="COLUMN",
        help="a folder's files, or a table's column; downloads a model once",
    )
    group.add_argument("--embed-model", metavar="NAME", help="on Hugging Face, or in a folder")


def wants_embedding(flags: argparse.Namespace) -> bool:
    return flags.embed is not None or flags.embed_model is not None


def table_request(flags: argparse.Namespace) -> Request | None:
    """What to embed of the table. A study that has its embedding needs no model again."""
    column = flags.embed or getattr(flags, "media", None)
    folder = as_path(getattr(flags, "folder", None) or as_path(flags.items).parent)
    stored = _stored_content(flags)
    if stored and (not flags.embed or name_key(flags.embed) == name_key(stored.column or "")):
        if flags.embed_model is not None:
            warnings.warn(f"{flags.study} keeps the embedding that it has.", stacklevel=1)
        return Request(stored.column, stored.coordinates)
    return Request(column, flags.embed_model or True, folder) if wants_embedding(flags) else None


def folder_items(flags: argparse.Namespace) -> Items:
    """The folder's files. Unless they are embedded now, they keep what their study has stored."""
    if flags.embed and name_key(flags.embed) != FILE_COLUMN:
        raise PabboError(
            f"{flags.items} is a folder, so --embed takes no column. "
            "To choose a model, use --embed-model."
        )
    items, stored = Items.from_folder(flags.items), _stored_content(flags)
    if wants_embedding(flags):
        request = Request(FILE_COLUMN, flags.embed_model or True, as_path(flags.items))
        try:
            return Items(items, FILE_COLUMN, embed=request)
        except (MissingExtra, ModelUnavailable) as error:
            if stored is None:
                raise
            warnings.warn(f"{flags.study} keeps the embedding that it has. {error}", stacklevel=1)
    elif advice := _advice([row[FILE_COLUMN] for row in items], stored):
        warnings.warn(advice, stacklevel=1)
    return Items.restore(items.describe() | {"content": stored.describe()}) if stored else items


def _advice(names: list[str], stored: Content | None) -> str | None:
    names = [name for name in names if not str(media_type(name)).startswith("video/")]
    if stored is not None:
        lacking = sum(name not in stored.coordinates for name in names)
        return (
            f"Files not embedded yet: {lacking:,}. Add --embed to read them." if lacking else None
        )
    if len(names) > LARGE_FOLDER:
        return "This is a large folder. With --embed, each answer also tells about similar files."
    return None


def _stored_content(flags: argparse.Namespace) -> Content | None:
    if not Journal.exists(flags.study):
        return None
    space = Study.open(flags.study, checkpoint=flags.checkpoint).space
    return space.content if isinstance(space, Items) else None
