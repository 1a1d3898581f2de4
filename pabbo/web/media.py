"""Media files: their kinds, a folder of them as items, and the one that a table's cell names."""

import os
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path, PurePosixPath
from typing import Literal, TypeAlias

from pabbo.errors import PabboError
from pabbo.space import Items, Option
from pabbo.space.items import MAX_ITEMS

Kind: TypeAlias = Literal["image", "audio", "video", "page", "text"]

MEDIA_TYPES = {
    ".avif": "image/avif",
    ".bmp": "image/bmp",
    ".gif": "image/gif",
    ".jpeg": "image/jpeg",
    ".jpg": "image/jpeg",
    ".png": "image/png",
    ".svg": "image/svg+xml",
    ".tif": "image/tiff",
    ".tiff": "image/tiff",
    ".webp": "image/webp",
    ".aac": "audio/aac",
    ".flac": "audio/flac",
    ".m4a": "audio/mp4",
    ".mp3": "audio/mpeg",
    ".oga": "audio/ogg",
    ".ogg": "audio/ogg",
    ".opus": "audio/ogg",
    ".wav": "audio/wav",
    ".m4v": "video/mp4",
    ".mov": "video/quicktime",
    ".mp4": "video/mp4",
    ".ogv": "video/ogg",
    ".webm": "video/webm",
    ".htm": "text/html",
    ".html": "text/html",
    ".md": "text/plain",
    ".txt": "text/plain",
}
"""All that is ever served. The system's own table differs from one machine to the next."""

FILE_COLUMN = "file"
"""The only column of a folder's items."""


@dataclass(frozen=True)
class Media:
    """What the page shows for an option: a file, or else some text."""

    file: Path | None = None
    text: str = ""

    @property
    def type(self) -> str:
        return "text/plain" if self.file is None else MEDIA_TYPES[self.file.suffix.lower()]

    @property
    def kind(self) -> Kind:
        kinds: dict[str, Kind] = {"image": "image", "audio": "audio", "video": "video"}
        return "page" if self.type == "text/html" else kinds.get(self.type[:5], "text")


def media_type(name: object) -> str | None:
    return MEDIA_TYPES.get(PurePosixPath(str(name)).suffix.lower())


def folder_items(folder: Path) -> Items:
    """An item for each picture, sound and video below `folder`, or failing those for each text."""
    names = sorted(islice(_media_names(folder), MAX_ITEMS + 1))
    # Else a README or an index page among the pictures would be judged with them.
    names = [name for name in names if not str(media_type(name)).startswith("text/")] or names
    if len(names) < 2:
        raise PabboError(
            f"{folder} holds {'only one media file' if names else 'no media files'}, and a "
            f"comparison needs two. Known types: {' '.join(MEDIA_TYPES)}."
        )
    return Items([{FILE_COLUMN: name} for name in names], FILE_COLUMN)


def _media_names(folder: Path) -> Iterator[str]:
    inside = folder.resolve()
    for parent, folders, files in os.walk(folder):
        folders[:] = [name for name in folders if not name.startswith((".", "__MACOSX"))]
        for name in files:
            path = Path(parent, name)
            visible = media_type(name) and not name.startswith(".") and path.is_file()
            if visible and path.resolve().is_relative_to(inside):
                yield path.relative_to(folder).as_posix()


class Column:
    """Renders an item by one of its cells: a file below `folder`, or in a column of prose, text."""

    def __init__(self, items: Items, name: str, folder: Path) -> None:
        self.name, self.folder = name, folder.resolve()
        cells = [item[name] for item in items if item[name] is not None]
        self._of_files = 2 * sum(media_type(cell) is not None for cell in cells) >= len(cells)
        self.names_items = self._of_files and name == items.id

    def __call__(self, option: Option) -> Media:
        if (cell := option[self.name]) is None:
            raise PabboError(f"This item's {self.name!r} is empty.")
        return Media(self._find(str(cell))) if self._of_files else Media(text=str(cell))

    def _find(self, cell: str) -> Path:
        # Tables come from Windows too, and macOS stores accents apart from their letters.
        for name in (cell, cell.replace("\\", "/"), unicodedata.normalize("NFD", cell)):
            path = (self.folder / name).resolve()
            if not path.is_relative_to(self.folder):
                raise PabboError(f"{cell} is outside the media folder, so it is not served.")
            if media_type(path.name) is None:
                raise PabboError(f"{cell} is not a picture, a sound, a video or a text.")
            if path.is_file():
                return path
        raise PabboError(f"The file {cell} is missing from the media folder.")
