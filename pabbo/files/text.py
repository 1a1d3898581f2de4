"""Text as people save and type it: encodings, letter case, stray spaces, control characters."""

import codecs
import os
import re
import unicodedata
import warnings
from pathlib import Path
from typing import TypeAlias

from pabbo.errors import PabboError

FilePath: TypeAlias = str | os.PathLike[str]

MEGABYTE = 1_000_000

# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# What other encodings look like when read as Windows-1252: runs of accented letters, symbols
# inside a word, bytes that it leaves undefined, or the two bytes of a UTF-8 letter.
_NOT_WESTERN = re.compile(
    r"[À-ÿ]{3}|[^\0-\x7f\xa0]{5}|[^\W\d][£¥¯³¹¼½¾¿±\u0192\u02c6\u02dc\u2020\u2021]+[^\W\d]"
    r"|\ufffd|[ÂÃ][\xa0-\xbf]"
)
_CODE_PAGES = ["cp932", "gb18030", "big5", "cp949", "cp874", "mac_roman"]
_CODE_PAGES += [f"cp{number}" for number in range(1250, 1258)]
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
    """The text of a file in UTF-8, UTF-16, UTF-32, Windows-1252 or the given encoding."""
    named = encoding or _evident_encoding(content)
    try:
        text = content.decode(named or "utf-8")
    except LookupError:
        raise PabboError(f"Unknown encoding {encoding!r}.") from None
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        if named:
            raise PabboError(f"{path}, line {line}, is not valid {named}.") from None
        text = _decode_western(content, path, line)
    return text.lstrip("\ufeff").replace("\0", "")


def read_yaml_text(path: Path, encoding: str | None = None) -> str:
    """A small YAML or JSON file, less the fences and hard spaces of a paste from a web page."""
    text = decode(read_bytes(path, MEGABYTE), path, encoding)
    return re.sub(r"(?m)^```.*$", "", text).replace("\xa0", " ")


def _evident_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return encoding
    even, odd = content[:400:2].count(0), content[1:400:2].count(0)
    if abs(even - odd) > len(content[:400]) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _decode_western(content: bytes, path: Path, line: int) -> str:
    """No code page marks itself, so only text that reads well in the commonest is accepted."""
    if b"\0" in content[:1000]:
        raise PabboError(f"{path} is not a text file.")
    text = content.decode("cp1252", errors="replace")
    remedy = "Save it as UTF-8, or name its encoding, such as cp1250, cp1251, cp932 or gbk."
    if _NOT_WESTERN.search(text):
        raise PabboError(f"{path}, line {line}, is not UTF-8{_guess(content)}. {remedy}")
    if text != content.decode("cp1250", errors="replace"):
        warnings.warn(f"{path} was read as Windows-1252. Wrong letters? {remedy}", stacklevel=2)
    return text


def _guess(content: bytes) -> str:
    """Only a hint, since a few names can read well in several code pages."""
    from charset_normalizer import from_bytes

    lines = content[:MEGABYTE].splitlines()
    sample = b"\n".join(line for line in lines if not line.isascii())
    best = from_bytes(sample, cp_isolation=_CODE_PAGES).best()
    return f", and may be {best.encoding}" if best else ""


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
