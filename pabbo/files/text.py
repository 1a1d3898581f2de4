"""Text as people save and type it: encodings, letter case, stray spaces, control characters."""

import os
import re
import unicodedata
import warnings
from pathlib import Path
from typing import TypeAlias

from pabbo.errors import PabboError

FilePath: TypeAlias = str | os.PathLike[str]

MEGABYTE = 1_000_000

WESTERN = "Windows-1252"
ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", WESTERN]
"""Those that need not be named. A few names in a table are too little to tell code pages apart."""

_OTHER_SCRIPT = re.compile(r"[À-ÿ]{3}|[^\0-\x7f\xa0]{4}|[ÂÃ][\xa0-\xbf]")
_NAME_IT = "Save it as UTF-8, or name its encoding (--encoding), such as cp1250, cp1251 or cp932."
_CONTROLS = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")


def as_path(path: FilePath) -> Path:
    """`path` as a Path, with `~` standing for the home folder."""
    if not isinstance(path, str | os.PathLike) or not os.fspath(path):
        raise PabboError(f"Expected the name of a file, not {path!r}.")
    return Path(path).expanduser()


def read_bytes(path: Path, limit: int) -> bytes:
    """The content of a file of at most `limit` bytes. A larger one is refused unread."""
    try:
        if path.stat().st_size <= limit:
            with path.open("rb") as file:
                content = file.read(limit + 1)  # a pipe has no size
            if len(content) <= limit:
                return content
    except OSError as error:
        raise PabboError(f"Cannot read {path}: {error.strerror or error}.") from None
    raise PabboError(f"{path} is larger than the limit of {limit // MEGABYTE} MB.")


def decode(content: bytes, path: Path, encoding: str | None = None) -> str:
    """The text of a file in the given encoding, or else in one of `ENCODINGS`."""
    import chardet

    name = encoding or chardet.detect(
        content, max_bytes=len(content) + 1, include_encodings=ENCODINGS
    ).get("encoding")
    try:
        text = content.decode(name or "utf-8")
    except LookupError:
        raise PabboError(f"Unknown encoding {encoding!r}.") from None
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        cause = (
            f", line {line}, is not valid {name}. {_NAME_IT}" if name else " is not a text file."
        )
        raise PabboError(f"{path}{cause}") from None
    if name == WESTERN and not encoding:
        _doubt_code_page(content, text, path)
    return text.lstrip("\ufeff").replace("\0", "")


def _doubt_code_page(content: bytes, text: str, path: Path) -> None:
    """No code page marks itself, so say where the text may be in another."""
    if odd := _OTHER_SCRIPT.search(text):
        line = text.count("\n", 0, odd.start()) + 1
        raise PabboError(f"{path}, line {line}, is not UTF-8 or {WESTERN}. {_NAME_IT}")
    if text != content.decode("cp1250", errors="replace"):
        warnings.warn(f"{path} was read as {WESTERN}. Wrong letters? {_NAME_IT}", stacklevel=3)


def read_yaml_text(path: Path, encoding: str | None = None) -> str:
    """A small YAML or JSON file, less the fences and hard spaces of a paste from a web page."""
    text = decode(read_bytes(path, MEGABYTE), path, encoding)
    return re.sub(r"(?m)^```.*$", "", text).replace("\xa0", " ")


def tidy(text: str) -> str:
    """`text` without surrounding spaces, and with one spelling for accents and spaces."""
    if not text.isascii():
        text = unicodedata.normalize("NFC", text).replace("\xa0", " ").strip("\u200b\ufeff")
    return text.strip()


def fold(text: str) -> str:
    """What is left of a name once letter case, width and spacing are set aside."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


def name_key(name: str) -> str:
    """Column names that a person would call the same have the same key."""
    return fold(name.replace("_", " ").replace(".", " "))


def printable(value: object) -> str:
    """`value` on one line, with anything that a terminal would obey spelled out."""
    return _CONTROLS.sub(lambda found: ascii(found[0])[1:-1], str(value))
