"""A folder as items: every file is taken, or named with the reason why not."""

import io
import os
import warnings

import pillow_heif
import pytest
from PIL import Image

from pabbo import Items, PabboError
from pabbo.cli import main
from pabbo.cli import serve as command
from pabbo.files import folder as folders
from pabbo.web.encoding import encode
from pabbo.web.media import Media

ORANGE = Image.new("RGB", (48, 32), (240, 130, 20))
HEIC_HEADER = b"\0\0\0\x18ftypheic\0\0\0\0mif1heic"
MOVIE = b"\0\0\0\x14ftypqt  \0\0\0\0qt  "


def picture(format, **settings):
    """HEIC is written without Pillow's plugin, so that reading it has to register that."""
    buffer = io.BytesIO()
    if format == "heic":
        pillow_heif.from_pillow(ORANGE).save(buffer, **settings)
    else:
        ORANGE.save(buffer, format, **settings)
    return buffer.getvalue()


def fill(folder, files):
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)
    return folder


def read(folder):
    """The names of the items, and the warnings."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        names = [item["file"] for item in Items.from_folder(folder)]
    return names, [str(each.message) for each in caught]


def test_pictures_of_every_format_are_taken_and_shown_as_they_look(tmp_path):
    formats = {"a.jpg": "jpeg", "c.jfif": "jpeg", "d.HEIC": "heic", "trip/IMG 1.JPG": "heic"}
    formats |= {"e.heif": "heic", "f.tga": "tga", "g.ppm": "ppm", "h.png": "tiff", "i.jpe": "png"}
    folder = fill(tmp_path / "photos", {name: picture(kind) for name, kind in formats.items()})
    assert read(folder) == (sorted(formats), [])
    for name in formats:
        with Image.open(encode(Media(folder / name), tmp_path / "shown").file) as shown:
            assert shown.format in ("JPEG", "PNG") and shown.size == ORANGE.size
            assert shown.getpixel((9, 9)) == pytest.approx(ORANGE.getpixel((9, 9)), abs=6)


def test_a_phone_held_upright_gives_an_upright_picture(tmp_path):
    (exif := Image.Exif())[0x0112] = 6  # the orientation: turned by a quarter
    shown = encode(picture("heic", exif=exif.tobytes()), tmp_path / "shown")
    with Image.open(shown.file) as opened:
        assert (opened.size, opened.getexif().get(0x0112, 1)) == ((32, 48), 1)


def test_each_file_left_out_is_named_with_its_reason(tmp_path):
    jpeg = picture("jpeg")
    taken = {"IMG_1.HEIC": picture("heic"), "clip.jpg": jpeg, "clip.mov": MOVIE}
    clutter = dict.fromkeys(["._clip.jpg", ".DS_Store", "Thumbs.db", "__MACOSX/a.jpg"], jpeg)
    left_out = {
        "d.HEIC": (HEIC_HEADER, "not a real picture"),
        "page.png": (b"<html>Not found</html>", "not a real picture"),
        "nothing.jpg": (b"", "empty"),
        "pointer.wav": (b"version 1\noid sha256:4d7a\n", "not a real sound"),
        "IMG_1.MOV": (MOVIE, "Live Photo"),
        "IMG_1.AAE": (b"<plist/>", "not a known type"),
        ".IMG_2.HEIC.icloud": (b"bplist", "download it"),
        "trip/IMG_3.DNG": (picture("tiff"), "raw file"),
        "take.aiff": (b"FORM\0", "convert it to WAV"),
        "scan": (jpeg, "no ending"),
        ".secret.jpg": (jpeg, "hidden"),
        "README.txt": (b"Holiday", "a text among pictures"),
    }
    contents = {name: content for name, (content, _) in left_out.items()}
    folder = fill(tmp_path / "photos", taken | clutter | contents | {".cache/a.jpg": jpeg})
    fill(tmp_path, {"elsewhere/outside.jpg": jpeg})
    (folder / "link.jpg").symlink_to(tmp_path / "elsewhere/outside.jpg")
    (folder / "more").symlink_to(tmp_path / "elsewhere")
    (folder / "gone.jpg").symlink_to(tmp_path / "absent.jpg")
    os.mkfifo(folder / "pipe.wav")
    reasons = {name: reason for name, (_, reason) in left_out.items()} | {
        ".cache/": "hidden",
        "link.jpg": "outside the folder",
        "more/": "a link to a folder",
        "gone.jpg": "a broken link",
        "pipe.wav": "not an ordinary file",
    }
    names, said = read(folder)
    assert names == sorted(taken)
    assert set(folders.read_folder(folder, 100).left_out) == set(reasons)
    for name, reason in reasons.items():
        assert any(f" {name}" in line and reason in line for line in said), name


def test_texts_are_the_items_where_there_is_nothing_else(tmp_path):
    names, said = read(fill(tmp_path, {"a.txt": b"One", "b.md": b"Two", "c.docx": b"PK"}))
    assert names == ["a.txt", "b.md"] and "c.docx" in said[0]


def test_a_folder_with_too_few_or_too_many_says_why(tmp_path):
    fill(tmp_path, {"a.jpg": picture("jpeg"), "b.cr2": b"II"})
    with pytest.raises(PabboError, match=r"only one media file.*b\.cr2 \(a camera's raw file"):
        Items.from_folder(tmp_path)
    with pytest.raises(PabboError, match="There is no folder"):
        Items.from_folder(tmp_path / "a.jpg")
    with pytest.raises(PabboError, match="limit of 0 items"):
        folders.read_folder(tmp_path, limit=0)


def test_the_command_names_what_it_leaves_out_and_sums_up_plainly(tmp_path, monkeypatch, capsys):
    files = dict.fromkeys(["a.jpg", "b.jpg", "c.jfif"], picture("jpeg")) | {"d.HEIC": HEIC_HEADER}
    fill(tmp_path / "photos", files)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(command, "serve_until_stopped", lambda *_: None)
    assert main(["serve", "p.db", "--items", "photos", "--port", "0"]) == 0
    out, err = capsys.readouterr()
    assert "p.db: 3 items, each judged on its own" in out
    assert err == "Left out of photos: d.HEIC (damaged, or not a real picture).\n"


@pytest.mark.parametrize("suffix", ["jpg", "png"])
def test_a_picture_that_is_cut_short_is_left_out(suffix, tmp_path):
    Image.effect_noise((256, 256), 50).save(whole := tmp_path / f"whole.{suffix}")
    (tmp_path / f"padded.{suffix}").write_bytes(whole.read_bytes() + b"a trailer")
    (tmp_path / f"cut.{suffix}").write_bytes(whole.read_bytes()[:5000])
    with pytest.warns(UserWarning, match=rf"cut\.{suffix} \(damaged"):
        assert len(Items.from_folder(tmp_path)) == 2
