"""From whatever a `render` function returns to something that a browser can show."""

import io
import os
import re
import shutil
import sys
import wave
from collections.abc import Sized
from numbers import Real
from pathlib import Path
from typing import TYPE_CHECKING, Any

import av
import numpy as np
from PIL import Image, ImageOps

from pabbo.errors import PabboError
from pabbo.files.folder import LONGEST_TEXT
from pabbo.files.media import is_bitmap, media_type, open_picture
from pabbo.files.text import decode, read_bytes
from pabbo.web.media import Media

if TYPE_CHECKING:
    from matplotlib.figure import Figure

DEFAULT_RATE = 44_100
FIGURE_DPI = 160
"""Sharp on a dense screen at matplotlib's default size."""
JPEG_OPTIONS: dict[str, Any] = {"quality": 95, "subsampling": 0}
PNG_OPTIONS: dict[str, Any] = {"compress_level": 1}
"""A person is waiting, and the network is near."""
BROWSER_FORMATS = {"AVIF", "BMP", "GIF", "ICO", "JPEG", "MPO", "PNG", "WEBP"}
"""The pictures that every browser shows, as Pillow names their formats."""

_SIGNATURES = {
    rb"\x89PNG": ".png",
    rb"\xff\xd8\xff": ".jpg",
    rb"GIF8": ".gif",
    rb"RIFF....WEBP": ".webp",
    rb"RIFF....WAVE": ".wav",
    rb"fLaC": ".flac",
    rb"OggS": ".ogg",
    rb"ID3|\xff[\xf2\xf3\xfa\xfb]": ".mp3",
    rb"....ftypavif": ".avif",
    rb"....ftyp(hei[cx]|mif1)": ".heic",
    rb"....ftypM4A": ".m4a",
    rb"....ftyp": ".mp4",
    rb"\x1a\x45\xdf\xa3": ".webm",
    rb"\s*(<\?xml.*?)?<svg\s[^>]*xmlns": ".svg",
}


def encode(result: object, stem: Path) -> Media:
    """`result` as media. A file that it needs is written at `stem`, with the proper suffix."""
    if isinstance(result, Media):
        return _readable(result, stem)
    if (source := named_file(result)) is not None:
        if not source.is_file():
            raise PabboError(f"render named the file {source}, which is missing.")
        if media_type(source.name) is None:
            raise PabboError(f"{source.name} is not a picture, a sound, a video or a text.")
        # Copied, since the next call may well write to the same name.
        return _readable(Media(shutil.copyfile(source, stem.with_suffix(source.suffix))), stem)
    if isinstance(result, str | Real):
        content = str(result).encode(errors="replace")
        return _stored(content, stem) if _suffix(content) == ".svg" else Media(text=str(result))
    return _readable(_stored(_as_bytes(result), stem), stem)


def named_file(result: object) -> Path | None:
    """The file that `result` names, if it is a path or a string that reads as one."""
    if isinstance(result, os.PathLike):
        return Path(result)
    if isinstance(result, str) and media_type(result):
        is_file = os.path.isfile(result)  # noqa: PTH113 (Path.is_file raises on long prose)
        return Path(result) if is_file or len(result.split()) == 1 else None
    return None


def as_figure(result: object) -> "Figure | None":
    """The matplotlib figure that `result` is or lies in. Looking does not import matplotlib."""
    module, figure = sys.modules.get("matplotlib.figure"), getattr(result, "figure", result)
    return figure if isinstance(figure, getattr(module, "Figure", ())) else None  # type: ignore[return-value]


def _readable(media: Media, stem: Path) -> Media:
    """Text files are read here, in any encoding, and pictures that browsers lack are converted."""
    if media.file is not None and media.kind == "text":
        return Media(text=decode(read_bytes(media.file, LONGEST_TEXT), media.file))
    if media.file is not None and media.kind in ("audio", "video"):
        _check_recording(media.file, "sound" if media.kind == "audio" else "video")
    if media.file is None or not is_bitmap(media.file.name):
        return media
    try:
        with open_picture(media.file) as picture:
            if picture.format in BROWSER_FORMATS:
                # A browser would show half of a truncated picture, as if that were all of it.
                picture.draft(None, (1, 1))
                picture.load()
                return media
            is_photograph = picture.format == "HEIF" and picture.mode == "RGB"
            content = _jpeg(picture) if is_photograph else _png(picture)
    except (OSError, ValueError, EOFError, SyntaxError):
        raise PabboError("This picture is damaged, or in an unknown format.") from None
    return _stored(content, stem)


def _check_recording(file: Path, noun: str) -> None:
    """A browser would refuse it too, but the study would not hear of that."""
    try:
        av.open(str(file), metadata_errors="ignore").close()
    except av.FFmpegError:
        raise PabboError(f"This {noun} is damaged, or in an unknown format.") from None


def _suffix(content: bytes) -> str | None:
    found = (s for mark, s in _SIGNATURES.items() if re.match(mark, content[:1000], re.DOTALL))
    return next(found, None)


def _stored(content: bytes, stem: Path) -> Media:
    if (suffix := _suffix(content)) is None:
        raise PabboError("render returned bytes of no known picture, sound or video format.")
    file = stem.with_suffix(suffix)
    file.write_bytes(content)
    return Media(file)


def _as_bytes(result: object) -> bytes:
    if (figure := as_figure(result)) is not None:
        return _drawn(figure)
    match result:
        case bytes() | bytearray():
            return bytes(result)
        case io.BytesIO():
            return result.getvalue()
        case Image.Image():
            return _png(result)
        case (Real() as rate, samples) | (samples, Real() as rate) if isinstance(samples, Sized):
            return _wav(np.asarray(samples), round(float(rate)))
        case np.ndarray(ndim=1):
            return _wav(result, DEFAULT_RATE)
        case np.ndarray(ndim=2) | np.ndarray(shape=(_, _, 3 | 4)):
            return _png(_picture(result))
    shape = f" of shape {result.shape}" if isinstance(result, np.ndarray) else ""
    raise PabboError(
        f"render returned {type(result).__name__}{shape}. Return a picture, a figure, "
        "(rate, samples) for a sound, a file's path or text."
    )


def _drawn(figure: "Figure") -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=FIGURE_DPI)
    if figure.canvas.manager is not None:
        sys.modules["matplotlib.pyplot"].close(figure)  # else pyplot keeps every one for ever
    return buffer.getvalue()


def _picture(pixels: np.ndarray) -> Image.Image:
    """Floats run from 0 to 1, 16-bit integers to 65,535 and all others to 255."""
    full = 1 if pixels.dtype.kind in "fb" else 65_535 if pixels.dtype == np.uint16 else 255
    levels = np.nan_to_num(pixels * (255 / full)).clip(0, 255).round()
    return Image.fromarray(levels.astype(np.uint8))


def _png(picture: Image.Image) -> bytes:
    picture = ImageOps.exif_transpose(picture)
    if picture.mode not in ("1", "L", "LA", "P", "I;16", "RGB", "RGBA"):
        picture = picture.convert("RGB")
    buffer = io.BytesIO()
    picture.save(buffer, "png", **PNG_OPTIONS)
    return buffer.getvalue()


def _jpeg(picture: Image.Image) -> bytes:
    """A phone's photograph would be a PNG of 20 MB. Its colour profile stays, since it is wide."""
    buffer, profile = io.BytesIO(), picture.info.get("icc_profile")
    upright = ImageOps.exif_transpose(picture)
    upright.save(buffer, "jpeg", icc_profile=profile, **JPEG_OPTIONS)
    return buffer.getvalue()


def _wav(samples: np.ndarray, rate: int) -> bytes:
    """Floats run from -1 to 1. Loudness may be what is judged, so nothing is normalised."""
    if samples.ndim == 2 and samples.shape[0] < samples.shape[1]:
        samples = samples.T
    if samples.ndim > 2 or not samples.size or rate < 1 or not np.isfinite(samples).all():
        raise PabboError("A sound needs a positive rate and finite samples, (frames, channels).")
    if samples.dtype in (np.int16, np.int32):
        samples = samples / np.iinfo(samples.dtype).max
    buffer = io.BytesIO()
    with wave.open(buffer, "wb") as file:
        file.setnchannels(1 if samples.ndim == 1 else samples.shape[1])
        file.setsampwidth(2)
        file.setframerate(rate)
        file.writeframes((samples.clip(-1, 1) * 32_767.0).round().astype(np.int16).tobytes())
    return buffer.getvalue()
