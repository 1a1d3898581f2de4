"""However a picture, a text or a sound was saved, it is read alike, or else named."""

import numpy as np
import pytest
import soundfile
from PIL import ExifTags, Image, JpegImagePlugin

from pabbo import Items, PabboError
from pabbo.files.embedding.pictures import PictureEncoder
from pabbo.files.embedding.sounds import features_of
from pabbo.files.embedding.texts import TextEncoder

RATE = 22_050
TIMES = np.arange(RATE) / RATE


def tone(hertz, amplitude=0.2, beats=0, times=TIMES):
    envelope = 1 + 0.5 * np.sin(2 * np.pi * beats * times)
    return amplitude * envelope * np.sin(2 * np.pi * hertz * times)


def test_a_picture_looks_the_same_however_it_was_saved(photos, tmp_path):
    import pillow_heif

    picture, read = Image.open(photos / "0.png"), PictureEncoder().read
    (exif := Image.Exif())[ExifTags.Base.Orientation] = 6
    picture.rotate(90, expand=True).save("turned.jpg", exif=exif, quality=95)
    picture.convert("CMYK").save("print.jpg", quality=95)
    picture.convert("RGBA").save("opaque.png")
    picture.save("palette.gif")
    pillow_heif.from_pillow(picture).save("phone.heic", quality=90)
    expected = read(photos / "0.png").astype(float)
    for name in ("turned.jpg", "print.jpg", "opaque.png", "palette.gif", "phone.heic"):
        assert np.abs(read(tmp_path / name) - expected).mean() < 4, name
    ramp = np.tile(np.arange(256, dtype=np.uint16), (64, 1))
    Image.fromarray(ramp.astype(np.uint8)).save("8.png")
    Image.fromarray(ramp * 257).save("16.png")
    assert np.abs(read(tmp_path / "16.png") - read(tmp_path / "8.png").astype(float)).max() <= 2


@pytest.mark.parametrize("ink", [0, 255])
def test_a_logo_stands_out_from_its_transparent_ground(tmp_path, ink):
    logo = Image.new("RGBA", (40, 40), (ink, ink, ink, 0))
    logo.paste((ink, ink, ink, 255), (10, 10, 30, 30))
    logo.save("logo.png")
    assert np.ptp(PictureEncoder().read(tmp_path / "logo.png")) > 60


def test_a_large_jpeg_is_never_decoded_at_full_size(tmp_path, monkeypatch):
    Image.new("RGB", (4_000, 3_000), "teal").save("large.jpg")
    sizes, load = [], JpegImagePlugin.JpegImageFile.load
    monkeypatch.setattr(
        JpegImagePlugin.JpegImageFile, "load", lambda self: sizes.append(self.size) or load(self)
    )
    PictureEncoder().read(tmp_path / "large.jpg")
    assert set(sizes) == {(500, 375)}


def test_unreadable_files_are_named_and_stay_in_the_study(photos, picture_model):
    Image.effect_noise((200, 200), 50).save(cut := photos / "cut.bmp")
    cut.write_bytes(cut.read_bytes()[:5_000])
    (photos / "logo.svg").write_text("<svg/>")
    soundfile.write(photos / "tone.wav", tone(440), RATE)
    with pytest.warns(UserWarning) as told:
        items = Items.from_folder(photos, embed=picture_model)
    assert [str(each.message).partition(": ")[2] for each in told] == [
        "cut.bmp (damaged, or not a real picture).",
        "logo.svg (a drawing; export it as PNG).",
        "tone.wav (not one of the pictures).",
    ]
    assert len(np.unique(items.domain.pool, axis=0)) == 9
    assert len(items.content.coordinates) == 6
    assert not items.are_near_duplicates(items.check("cut.bmp"), items.check("logo.svg"))


def test_a_text_reads_the_same_however_it_was_saved(tmp_path, text_model):
    (folder := tmp_path / "texts").mkdir()
    files = {
        "plain.txt": "fresh café".encode(),
        "notepad.txt": "fresh\r\ncafé\r\n".encode("utf-16"),
        "western.txt": "fresh café".encode("cp1252"),
        "mac.md": "\ufefffresh\xa0cafe\u0301".encode(),
        "page.html": b"<style>p {color: red}</style><p>fresh <b>caf&eacute;</b>",
    }
    for name, content in (files | {"other.txt": b"stale tea", "blank.txt": b" \n"}).items():
        (folder / name).write_bytes(content)
    with pytest.warns(UserWarning, match=r"blank\.txt \(holds no text"):
        places = Items.from_folder(folder, embed=text_model).content.coordinates
    assert all(places[name] == places["plain.txt"] != places["other.txt"] for name in files)
    assert TextEncoder().read("tea \ud83d") == "tea ?"


def test_a_tones_features_are_those_of_its_formula():
    plain, slow, fast = (features_of(tone(1_000, beats=beats), RATE) for beats in (0, 4, 70))
    assert plain.level == pytest.approx(10 * np.log10(0.2**2 / 2), abs=0.05)
    assert 2**plain.centroid == pytest.approx(1_000, rel=0.01)
    assert slow.peak - plain.peak == pytest.approx(20 * np.log10(1.5), abs=0.3)
    depths = [(each.fluctuation, each.roughness) for each in (plain, slow, fast)]
    np.testing.assert_allclose(depths, [(0, 0), (8**-0.5, 0), (0, 8**-0.5)], atol=0.02)
    noise = features_of(np.random.default_rng(0).normal(0, 0.1, RATE), RATE)
    assert plain.flatness < -30 < -1 < noise.flatness and noise.bandwidth > 1 > plain.bandwidth
    assert np.isfinite([features_of(np.zeros(count), RATE) for count in (1, RATE)]).all()


def test_a_folder_of_sounds_needs_no_model(tmp_path, hub):
    (folder := tmp_path / "sounds").mkdir()
    stereo = np.tile(tone(440, times=np.arange(48_000) / 48_000)[:, None], 2)
    soundfile.write(folder / "low.flac", stereo, 48_000)
    for name, samples in {"low": tone(440), "high": tone(3_000), "loud": tone(440, 0.9)}.items():
        soundfile.write(folder / f"{name}.wav", samples, RATE)
    (folder / "voice.m4a").write_bytes(b"\0\0\0 ftypM4A " + bytes(99))
    with pytest.warns(UserWarning, match=r"voice\.m4a \(damaged, or not in WAV"):
        items = Items.from_folder(folder, embed=True)
    low = items.check("low.wav")
    alike = {item["file"] for item in items if items.are_near_duplicates(low, item)}
    assert alike == {"low.flac", "low.wav"} and not hub.asked


def test_videos_need_the_users_own_function(tmp_path):
    (folder := tmp_path / "clips").mkdir()
    for size in (1, 2, 5):
        (folder / f"{size}.mp4").write_bytes(bytes(size))
    with pytest.raises(PabboError, match="no model on videos"):
        Items.from_folder(folder, embed=True)
    items = Items.from_folder(folder, embed=lambda paths: [[p.stat().st_size] for p in paths])
    assert np.corrcoef(items.domain.pool[:, 0], [1, 2, 5])[0, 1] == pytest.approx(1, abs=1e-6)
