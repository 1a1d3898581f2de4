"""Reading a folder of media. Each file in it is taken, or left out for a reason that is told."""

import os
import re
import warnings
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath

from pabbo.errors import PabboError
from pabbo.files.media import MEDIA_TYPES, is_bitmap, media_type, open_picture
from pabbo.files.text import MEGABYTE, FilePath, as_path, printable
from pabbo.installation import needs_extra

FILE_COLUMN = "file"
"""The column that names the items of a folder."""
LONGEST_TEXT = MEGABYTE
MOST_NAMED = 200
"""A message names this many files for each reason, and counts the rest."""
HEAD_BYTES = 512

_HOUSEKEEPING = re.compile(
    r"\._.*|\.ds_store|\.localized|\.directory|\.git(ignore|attributes|keep)?|__macosx|@eadir"
    r"|(eh)?thumbs\.db|desktop\.ini|icon\r|.*\.db\.web",
    re.IGNORECASE,
)
"""What systems and programs write into folders for themselves. Nobody misses these."""
_NEEDS_CONVERTING = {
    "a camera's raw file; export it as JPEG": ".arw .cr2 .cr3 .dng .nef .orf .raf .rw2",
    "a format that browsers do not show; export it as PNG": ".ai .eps .exr .jxl .pdf .psd .xcf",
    "a sound that browsers do not play; convert it to WAV": ".aif .aiff .amr .au .caf .mid .wma",
    "a video that browsers do not play; convert it to MP4": ".3gp .avi .flv .mkv .mpg .mts .wmv",
}
_END_MARKS = {"image/jpeg": b"\xff\xd9", "image/png": b"IEND\xaeB`\x82"}
_PHONE_STILL = re.compile(r".*\.hei[cf]|(.*/)?img_e?\d+\.jpe?g", re.IGNORECASE)
_PLAIN_TEXT = re.compile(rb"[\t\n\r -~]+")


@dataclass
class Listing:
    """The files below a folder, each named by its path from there, with forward slashes."""

    folder: Path
    names: list[str] = field(default_factory=list)
    """The files that can be shown, in sorted order."""
    left_out: dict[str, str] = field(default_factory=dict)
    """The reason for each other file, or for a folder that was not entered."""

    def omissions(self) -> list[str]:
        """One sentence for each reason, which names the files that were left out for it."""
        by_reason = defaultdict(list)
        for name, reason in sorted(self.left_out.items()):
            by_reason[reason].append(printable(name))
        return [
            f"Left out of {self.folder}: {some_names(names)} ({reason})."
            for reason, names in by_reason.items()
        ]


def some_names(names: list[str]) -> str:
    """The names with commas between them, or of very many the first and a count of the rest."""
    rest = len(names) - MOST_NAMED
    return ", ".join(names[:MOST_NAMED]) + (f" and {rest:,} more" if rest > 0 else "")


def media_names(path: FilePath, limit: int) -> list[str]:
    """The files of a folder that can be compared. A warning names each one that is left out."""
    listing = read_folder(path, limit)
    if len(listing.names) < 2:
        found = "only one media file" if listing.names else "no media files"
        cause = f"{listing.folder} holds {found}, and a comparison needs two."
        known = f"The known types are {' '.join(MEDIA_TYPES)}."
        raise PabboError(" ".join([cause, *listing.omissions(), known]))
    for omission in listing.omissions():
        warnings.warn(omission, stacklevel=3)
    return listing.names


def read_folder(path: FilePath, limit: int) -> Listing:
    """The pictures, sounds and videos below a folder, or failing those its texts."""
    if not (folder := as_path(path)).is_dir():
        raise PabboError(f"There is no folder at {folder}.")
    listing, inside = Listing(folder), folder.resolve()
    for file in _files(listing):
        name = file.relative_to(folder).as_posix()
        if reason := _fault_of_name(file.name) or _fault_of_file(file, inside):
            listing.left_out[name] = reason
            continue
        listing.names.append(name)
        if len(listing.names) > limit:
            raise PabboError(f"{folder} holds more than the limit of {limit:,} items.")
    listing.left_out |= _companions(listing.names)
    listing.names = sorted(name for name in listing.names if name not in listing.left_out)
    return listing


def _files(listing: Listing) -> Iterator[Path]:
    """Every file below the folder. The folders that are not entered go into `left_out`."""

    def leave_out(folder: Path, reason: str) -> None:
        listing.left_out[f"{folder.relative_to(listing.folder).as_posix()}/"] = reason

    def unreadable(error: OSError) -> None:
        leave_out(Path(error.filename), f"cannot be read: {error.strerror}")

    for parent, folders, files in os.walk(listing.folder, onerror=unreadable):
        candidates = [Path(parent, name) for name in folders if not _HOUSEKEEPING.fullmatch(name)]
        folders.clear()
        for folder in candidates:
            if folder.name.startswith("."):
                leave_out(folder, "hidden")
            elif folder.is_symlink():
                leave_out(folder, "a link to a folder, which is not followed")
            else:
                folders.append(folder.name)
        yield from (Path(parent, name) for name in files if not _HOUSEKEEPING.fullmatch(name))


def _fault_of_name(name: str) -> str | None:
    suffix = PurePosixPath(name).suffix.lower()
    if suffix == ".icloud":
        return "still in iCloud; download it first"
    if name.startswith("."):
        return "hidden"
    if media_type(name):
        return None
    if not suffix:
        return "no ending, such as .jpg, tells what it is"
    advice = (text for text, suffixes in _NEEDS_CONVERTING.items() if suffix in suffixes.split())
    return next(advice, "not a known type of picture, sound, video or text")


def _fault_of_file(file: Path, inside: Path) -> str | None:
    """Only the ends of a file are read, so damage between them shows when it is put on the page."""
    try:
        if not file.is_file():
            return "a broken link" if file.is_symlink() else "not an ordinary file"
        if file.is_symlink() and not file.resolve().is_relative_to(inside):
            return "a link to a file outside the folder, which is never served; copy it in"
        with file.open("rb") as opened:
            head = opened.read(HEAD_BYTES)
        size = file.stat().st_size
    except OSError as error:
        return f"cannot be read: {error.strerror}"
    if not head:
        return "empty"
    if is_bitmap(file.name):
        return _fault_of_picture(file)
    type = str(media_type(file.name))
    if type == "text/plain" and size > LONGEST_TEXT:
        return f"a text of more than {LONGEST_TEXT // MEGABYTE} MB"
    # A failed download or a Git LFS pointer has the name of a recording, and holds a few lines.
    if type.startswith(("audio/", "video/")) and _PLAIN_TEXT.fullmatch(head):
        return "holds text, and is not a real sound or video"
    return None


@needs_extra("pictures")
def _fault_of_picture(file: Path) -> str | None:
    from PIL.Image import DecompressionBombError

    try:
        with warnings.catch_warnings(action="ignore"), open_picture(file) as picture:
            if not _has_end_mark(file):
                picture.draft(None, (1, 1))
                picture.load()
            return None
    except DecompressionBombError:
        return "a picture with too many pixels; scale it down"
    except (OSError, ValueError, EOFError, RuntimeError, SyntaxError):  # each decoder has its own
        return "damaged, or not a real picture"


def _has_end_mark(file: Path) -> bool:
    """Whether a JPEG or a PNG ends as it should. Other formats are too slow to decode them all."""
    if (mark := _END_MARKS.get(str(media_type(file.name)))) is None:
        return True
    with file.open("rb") as opened:
        opened.seek(-len(mark), os.SEEK_END)
        return opened.read() == mark


def _companions(names: list[str]) -> dict[str, str]:
    """The files that could be shown, but only go with others and should not compete with them."""
    stills = {_stem(name) for name in names if _PHONE_STILL.fullmatch(name)}
    moving = [name for name in names if name.lower().endswith(".mov") and _stem(name) in stills]
    texts = [name for name in names if str(media_type(name)).startswith("text/")]
    reasons = dict.fromkeys(moving, "the moving part of a Live Photo, whose still is shown")
    if len(texts) < len(names):
        reasons |= dict.fromkeys(texts, "a text among pictures, sounds or videos")
    return reasons


def _stem(name: str) -> str:
    return name.rpartition(".")[0].lower()
