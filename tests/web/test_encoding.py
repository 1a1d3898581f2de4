"""What `render` may return, read back with Pillow and SciPy."""

import io

import numpy as np
import pytest
from matplotlib.figure import Figure
from PIL import Image
from scipy.io import wavfile

from pabbo import PabboError
from pabbo.web.encoding import encode

ORANGE = Image.new("RGB", (6, 4), (255, 128, 0))
TONE = 0.5 * np.sin(np.arange(800) / 5)


def saved(picture, format):
    picture.save(buffer := io.BytesIO(), format)
    return buffer


@pytest.mark.parametrize(
    "result",
    [
        ORANGE,
        ORANGE.convert("CMYK"),
        np.asarray(ORANGE),
        np.asarray(ORANGE).astype(int),
        np.asarray(ORANGE).astype(np.uint16) * 257,
        np.broadcast_to([1.7, 128 / 255, -0.2], (4, 6, 3)),
        saved(ORANGE, "png"),
        saved(ORANGE, "gif").getvalue(),
    ],
    ids=["pillow", "cmyk", "uint8", "int", "uint16", "floats", "buffer", "bytes"],
)
def test_pictures_keep_their_pixels(result, tmp_path):
    media = encode(result, tmp_path / "x")
    assert media.kind == "image"
    assert Image.open(media.file).convert("RGB").tobytes() == ORANGE.tobytes()


def test_a_figure_or_its_axes_is_drawn(tmp_path):
    axes = Figure(figsize=(1, 1), facecolor="red").subplots()
    for result in (axes, axes.figure):
        assert Image.open(encode(result, tmp_path / "x").file).getpixel((0, 0))[:3] == (255, 0, 0)


@pytest.mark.parametrize(
    ("result", "rate", "expected"),
    [
        ((8000, TONE), 8000, TONE),
        ((TONE.tolist(), 8000.0), 8000, TONE),
        (TONE, 44_100, TONE),
        ((8000, 4 * TONE), 8000, (4 * TONE).clip(-1, 1)),
        ((8000, (TONE * 32_767).astype(np.int16)), 8000, TONE),
        ((8000, np.stack([TONE, -TONE])), 8000, np.column_stack([TONE, -TONE])),
    ],
)
def test_sounds_keep_their_rate_and_loudness(result, rate, expected, tmp_path):
    stored_rate, samples = wavfile.read(encode(result, tmp_path / "x").file)
    assert stored_rate == rate
    np.testing.assert_allclose(samples / 32_767, expected, atol=1e-4)


@pytest.mark.parametrize("text", ["<b>Hi</b>", "see index.html", "word " * 999 + "a.png", 3.5, ""])
def test_text_stays_text(text, tmp_path):
    media = encode(text, tmp_path / "x")
    assert (media.kind, media.text) == ("text", str(text))


def test_a_whole_svg_document_is_a_picture(tmp_path):
    assert encode('<svg xmlns="http://www.w3.org/2000/svg"/>', tmp_path / "x").kind == "image"


def test_a_named_file_is_copied_and_made_readable(tmp_path):
    ORANGE.save(tmp_path / "out.TIF")
    (tmp_path / "out.txt").write_text("Grüße", encoding="utf-16")
    picture = encode(str(tmp_path / "out.TIF"), tmp_path / "x")
    (tmp_path / "out.TIF").unlink()
    assert picture.type == "image/png"
    assert Image.open(picture.file).tobytes() == ORANGE.tobytes()
    assert encode(tmp_path / "out.txt", tmp_path / "y").text == "Grüße"


@pytest.mark.parametrize(
    ("result", "cause"),
    [
        (None, "returned NoneType"),
        (np.zeros((2, 2, 7)), r"shape \(2, 2, 7\)"),
        (b"nonsense", "no known"),
        (b"RIFF....WAVE cut short", "sound is damaged"),
        (b"....ftypisom cut short", "video is damaged"),
        (saved(Image.effect_noise((99, 99), 50), "png").getvalue()[:4000], "picture is damaged"),
        ("absent.png", "absent.png, which is missing"),
        ((8000, np.array([np.nan])), "finite samples"),
    ],
)
def test_anything_else_is_named(result, cause, tmp_path):
    with pytest.raises(PabboError, match=cause):
        encode(result, tmp_path / "x")
