"""What the page shows for an option, and the file that a table's cell names."""

import os
import zlib
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, TypeAlias

from pabbo.errors import PabboError
from pabbo.files.media import MEDIA_TYPES, find_media, names_files
from pabbo.space import Items, Option

Kind: TypeAlias = Literal["image", "audio", "video", "page", "text"]

FINGERPRINT_BYTES = 4_096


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


class Column:
    """Renders an item by one of its cells: a file below `folder`, or in a column of prose, text."""

    def __init__(self, items: Items, name: str, folder: Path) -> None:
        self.name, self.folder = name, folder.resolve()
        cells = [item[name] for item in items if item[name] is not None]
        self._cells = [str(cell) for cell in cells]
        self.of_files = names_files(cells)
        self.names_items = self.of_files and name == items.id

    def __call__(self, option: Option) -> Media:
        if (cell := option[self.name]) is None:
            raise PabboError(f"This item's {self.name!r} is empty.")
        if self.of_files:
            return Media(find_media(self.folder, str(cell)))
        return Media(text=str(cell))

    def fingerprints(self) -> dict[str, int]:
        """For each cell whose file is there, a checksum of the file's size and of its middle."""
        found = {}
        for cell in self._cells if self.of_files else ():
            with suppress(PabboError, OSError), find_media(self.folder, cell).open("rb") as file:
                size = file.seek(0, os.SEEK_END)
                file.seek(max(size - FINGERPRINT_BYTES, 0) // 2)
                found[cell] = zlib.crc32(str(size).encode() + file.read(FINGERPRINT_BYTES))
        return found
