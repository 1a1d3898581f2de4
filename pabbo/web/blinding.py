"""Copies of media that do not tell where they came from, for a blind study.

Each kind of media gets one format and loses its metadata. What is seen and heard stays.
"""

import re
from pathlib import Path

import av
from av.audio import AudioStream
from PIL import Image, ImageOps, ImageSequence

from pabbo.errors import PabboError
from pabbo.files.media import is_bitmap, open_picture
from pabbo.web.encoding import JPEG_OPTIONS, PNG_OPTIONS
from pabbo.web.media import Media

MOST_LOSSLESS_PIXELS = 3840 * 2160
"""A larger photograph becomes a JPEG, since as a PNG it would take tens of megabytes."""
VIDEO_CONTAINERS = {"mp4": ".mp4", "webm": ".webm", "ogg": ".ogv"}
"""A video goes into the first that can hold its streams, which are not encoded again."""

_CREDITS = re.compile(
    rb"<!--.*?-->"
    rb"|<(title|desc|metadata)(\s[^>]*)?(?<!/)>.*?</\1\s*>"
    rb"|<meta\s[^>]*\b(name|property)\s*=(?!.?viewport)[^>]*>"
    rb'|\s(inkscape|sodipodi):[\w-]+="[^"]*"',
    re.DOTALL | re.IGNORECASE,
)
"""Where a drawing or a web page names its author, its title and its file."""


def blinded(media: Media, stem: Path) -> Media:
    """The anonymous copy, which is written at `stem`. Text has nothing to hide."""
    if (source := media.file) is None:
        return media
    if is_bitmap(source.name):
        return Media(_picture(source, stem))
    if media.kind in ("image", "page"):
        copy = stem.with_suffix(".svg" if media.kind == "image" else ".html")
        copy.write_bytes(_CREDITS.sub(b"", source.read_bytes()))
        return Media(copy)
    try:
        with av.open(str(source), metadata_errors="ignore") as recording:
            is_video = media.kind == "video" and recording.streams.video
            return Media((_video if is_video else _sound)(recording, stem))
    except (av.FFmpegError, IndexError):
        raise PabboError("This recording is damaged, or in an unknown format.") from None


def _picture(source: Path, stem: Path) -> Path:
    with open_picture(source) as picture:
        # The colour profile stays, since it is part of how the picture looks.
        profile = picture.info.get("icc_profile") if picture.mode != "CMYK" else None
        # The further frames of a camera's JPEG are previews and depth maps.
        frames = [picture] if picture.format == "MPO" else ImageSequence.Iterator(picture)
        shown = [(_pixels(frame), frame.info.get("duration", 0)) for frame in frames]
        loop = picture.info.get("loop", 1)
    (first, *others), durations = zip(*shown, strict=True)
    if others:
        motion = {"save_all": True, "append_images": others, "duration": durations, "loop": loop}
        first.save(copy := stem.with_suffix(".png"), icc_profile=profile, **PNG_OPTIONS, **motion)
    elif first.mode == "RGB" and first.width * first.height > MOST_LOSSLESS_PIXELS:
        first.save(copy := stem.with_suffix(".jpg"), icc_profile=profile, **JPEG_OPTIONS)
    else:
        first.save(copy := stem.with_suffix(".png"), icc_profile=profile, **PNG_OPTIONS)
    return copy


def _pixels(frame: Image.Image) -> Image.Image:
    """The upright picture, and nothing that is said about it."""
    pixels = ImageOps.exif_transpose(frame)
    if pixels.mode not in ("L", "I;16"):
        pixels = pixels.convert("RGBA" if pixels.has_transparency_data else "RGB")
    pixels.info = {}
    return pixels


def _sound(recording: av.container.InputContainer, stem: Path) -> Path:
    """Uncompressed, so that even its size depends only on its length, rate and channels."""
    track = recording.streams.audio[0]
    with av.open(str(copy := stem.with_suffix(".wav")), "w") as output:
        layout = f"{track.layout.nb_channels}c"  # only some formats name their channels
        stream = output.add_stream("pcm_s24le", rate=track.rate, layout=layout)
        assert isinstance(stream, AudioStream)
        for frame in recording.decode(track):
            frame.pts = None
            output.mux(stream.encode(frame))
        output.mux(stream.encode(None))
    return copy


def _video(recording: av.container.InputContainer, stem: Path) -> Path:
    tracks = [recording.streams.video[0], *recording.streams.audio[:1]]
    codecs = {track.codec_context.codec.canonical_name for track in tracks}
    for container, suffix in VIDEO_CONTAINERS.items():
        with av.open(str(copy := stem.with_suffix(suffix)), "w", container) as output:
            # No browser plays Vorbis from an MP4.
            if codecs <= output.supported_codecs - ({"vorbis"} if container == "mp4" else set()):
                streams = {t.index: output.add_stream_from_template(t, opaque=True) for t in tracks}
                for packet in recording.demux(tracks):
                    if packet.size:
                        packet.stream = streams[packet.stream.index]
                        output.mux(packet)
                return copy
    raise PabboError("Browsers do not play a video of this kind. Convert it to MP4.")
