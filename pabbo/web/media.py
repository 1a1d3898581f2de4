"""What the page shows for an option, and the file that a table's cell names."""

import unicodedata
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, TypeAlias

from pabbo.errors import PabboError
from pabbo.files.media import MEDIA_TYPES, media_type
from pabbo.space import Items, Option

Kind: TypeAlias = Literal["image", "audio", "video", "page", "text"]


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
