"""Media files: the types that are known, finding one by a cell, and opening a picture."""

import unicodedata
from collections.abc import Collection
from functools import cache
from pathlib import Path, PurePosixPath
from typing import TYPE_CHECKING

from pabbo.errors import PabboError

if TYPE_CHECKING:
    from PIL.ImageFile import ImageFile

_SUFFIXES = {
    "image/avif": ".avif",
    "image/bmp": ".bmp",
    "image/gif": ".gif",
    "image/heic": ".heic .heif .hif",
    "image/jp2": ".jp2",
    "image/jpeg": ".jpg .jpeg .jpe .jfif .jif .pjpeg",
    "image/png": ".png .apng",
    "image/svg+xml": ".svg",
    "image/tiff": ".tif .tiff",
    "image/webp": ".webp",
    "image/x-icon": ".ico",
    "image/x-portable-anymap": ".pbm .pgm .ppm .pnm",
    "image/x-tga": ".tga",
    "audio/aac": ".aac",
    "audio/flac": ".flac",
    "audio/mp4": ".m4a",
    "audio/mpeg": ".mp3",
    "audio/ogg": ".ogg .oga .opus",
    "audio/wav": ".wav",
    "audio/webm": ".weba",
    "video/mp4": ".mp4 .m4v",
    "video/ogg": ".ogv",
    "video/quicktime": ".mov",
    "video/webm": ".webm",
    "text/html": ".html .htm",
    "text/plain": ".txt .md",
}
MEDIA_TYPES = {suffix: type for type, suffixes in _SUFFIXES.items() for suffix in suffixes.split()}
"""All that is ever shown. The system's own table differs from one machine to the next."""


def media_type(name: object) -> str | None:
    """The type that a file's name stands for, such as "image/png", if it is a known one."""
    return MEDIA_TYPES.get(PurePosixPath(str(name)).suffix.lower())


def is_bitmap(name: object) -> bool:
    """Whether the name is that of a picture which `open_picture` reads: any but a drawing."""
    type = media_type(name) or ""
    return type.startswith("image/") and type != MEDIA_TYPES[".svg"]


def names_files(cells: Collection[object]) -> bool:
    """Whether the filled cells of a column are the names of media files, and not prose."""
    return 2 * sum(media_type(cell) is not None for cell in cells) >= len(cells)


def find_media(folder: Path, cell: str) -> Path:
    """The file that a table's cell names, below a `folder` whose links are resolved."""
    # Tables come from Windows too, and macOS stores accents apart from their letters.
    for name in (cell, cell.replace("\\", "/"), unicodedata.normalize("NFD", cell)):
        path = (folder / name).resolve()
        if not path.is_relative_to(folder):
            raise PabboError(f"{cell} is outside the media folder, so it is not served.")
        if media_type(path.name) is None:
            raise PabboError(f"{cell} is not a picture, a sound, a video or a text.")
        if path.is_file():
            return path
    raise PabboError(f"The file {cell} is missing from the media folder.")


def open_picture(path: Path) -> "ImageFile":
    """Pillow's `Image.open`, which then also reads the HEIC photographs of phones.

    It goes by the content, since a copy from a phone is often HEIC under the name of a JPEG.
    """
    from PIL import Image, UnidentifiedImageError

    try:
        return Image.open(path)
    except UnidentifiedImageError:
        _add_heic_to_pillow()
        return Image.open(path)


@cache
def _add_heic_to_pillow() -> None:
    from pillow_heif import register_heif_opener

    register_heif_opener()
