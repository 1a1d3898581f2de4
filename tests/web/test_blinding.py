"""What the raters of a blind study get of a file: all that is seen and heard, and nothing else."""

import io

import av
import numpy as np
import pytest
import soundfile
from PIL import Image, ImageOps, ImageSequence, PngImagePlugin

from pabbo import PabboError
from pabbo.web import blinding
from pabbo.web.media import Media

SECRET = "Annie Artist"
NOISE = Image.fromarray(np.random.default_rng(0).integers(0, 256, (16, 24, 3), np.uint8))
TONE = (16_000 * np.sin(np.arange(8000) / 5)).astype(np.int16)
ARTIST, ORIENTATION = 0x013B, 0x0112


def blind(file):
    assert SECRET.encode() in file.read_bytes()
    copy = blinding.blinded(Media(file), file.with_name("copy")).file
    assert SECRET.encode() not in copy.read_bytes()
    return copy


@pytest.mark.parametrize("name", ["a.jpg", "a.png", "a.webp", "a.gif"])
def test_a_picture_keeps_its_upright_pixels_and_nothing_else(tmp_path, name):
    (exif := Image.Exif()).update({ARTIST: SECRET, ORIENTATION: 6})
    (text := PngImagePlugin.PngInfo()).add_text("prompt", SECRET)
    NOISE.save(file := tmp_path / name, exif=exif, comment=SECRET, pnginfo=text)
    copy, upright = Image.open(blind(file)), ImageOps.exif_transpose(Image.open(file))
    assert (copy.format, copy.size) == ("PNG", upright.size)
    assert copy.tobytes() == upright.convert("RGB").tobytes()


def test_a_large_photograph_is_a_jpeg_whatever_it_was(tmp_path, monkeypatch):
    monkeypatch.setattr(blinding, "MOST_LOSSLESS_PIXELS", 100)
    (exif := Image.Exif()).update({ARTIST: SECRET})
    for name in ("a.jpg", "a.png"):
        NOISE.save(tmp_path / name, exif=exif, comment=SECRET, icc_profile=b"wide")
        copy = Image.open(blind(tmp_path / name))
        assert (copy.format, copy.info["icc_profile"]) == ("JPEG", b"wide")


def test_an_animation_still_moves(tmp_path):
    red, *others = (Image.new("RGB", (4, 4), colour) for colour in ("red", "blue"))
    motion = {"save_all": True, "append_images": others, "duration": [50, 200]}
    red.save(tmp_path / "a.gif", comment=SECRET, **motion)
    frames = ImageSequence.Iterator(Image.open(blind(tmp_path / "a.gif")))
    shown = [(frame.convert("RGB").getpixel((0, 0)), frame.info["duration"]) for frame in frames]
    assert shown == [((255, 0, 0), 50), ((0, 0, 255), 200)]


def test_a_sound_is_the_same_file_whatever_its_format_and_tags(tmp_path):
    copies = set()
    for name in ("a.wav", "a.flac", "a.ogg", "a.mp3"):
        with soundfile.SoundFile(tmp_path / name, "w", 16_000, 2) as sound:
            sound.artist = SECRET
            sound.write(np.column_stack([TONE, -TONE]))
        content = (copy := blind(tmp_path / name)).read_bytes()
        samples, rate = soundfile.read(io.BytesIO(content), dtype="int16")
        assert (copy.suffix, rate, samples.shape[1]) == (".wav", 16_000, 2)
        if name in ("a.wav", "a.flac"):
            assert (samples[:, 0] == TONE).all()
            copies.add(content)
    assert len(copies) == 1


@pytest.mark.parametrize(
    ("name", "codec", "suffix"),
    [("a.mov", "h264", ".mp4"), ("a.webm", "libvpx-vp9", ".mp4"), ("a.webm", "libvpx", ".webm")],
)
def test_a_video_keeps_its_frames(tmp_path, name, codec, suffix):
    with av.open(tmp_path / name, "w") as video:
        stream = video.add_stream(codec, 10, width=24, height=16)
        stream.set_display_rotation(90)  # as from a phone that was held upright
        video.metadata["title"] = stream.metadata["title"] = SECRET
        for frame in [*(av.VideoFrame.from_image(NOISE.rotate(n)) for n in range(5)), None]:
            video.mux(stream.encode(frame))

    def frames(file):
        with av.open(file) as video:
            return [(each.to_image().tobytes(), each.rotation) for each in video.decode(video=0)]

    copy = blind(tmp_path / name)
    assert (copy.suffix, frames(copy)) == (suffix, frames(tmp_path / name))


def test_drawings_and_pages_lose_their_credits(tmp_path):
    drawing = '<svg sodipodi:docname="{0}"><!-- {0} --><desc/><g/><desc>{0}</desc></svg>'
    page = '<TITLE>{0}</TITLE><meta charset="utf-8"><meta content="{0}" name=author><p>Hello'
    (tmp_path / "a.svg").write_text(drawing.format(SECRET))
    (tmp_path / "a.htm").write_text(page.format(SECRET))
    assert blind(tmp_path / "a.svg").read_text() == "<svg><desc/><g/></svg>"
    assert blind(tmp_path / "a.htm").read_text() == '<meta charset="utf-8"><p>Hello'


def test_a_damaged_recording_is_refused_and_not_served_as_it_is(tmp_path):
    (tmp_path / "a.flac").write_bytes(b"fLaC\0" + SECRET.encode())
    with pytest.raises(PabboError, match="damaged"):
        blind(tmp_path / "a.flac")
