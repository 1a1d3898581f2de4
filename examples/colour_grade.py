"""Grade a picture by eye: run this, open the link, and choose the version that you prefer.

    python examples/colour_grade.py [PHOTO] [--port N]

Without a photo of your own it paints a landscape. Each photo has a study of its own. The page shows
a small copy, and Ctrl-C saves the original with the best grade.
"""

import argparse
import zlib
from pathlib import Path

import numpy as np
from PIL import Image, ImageOps
from pillow_heif import register_heif_opener

import pabbo

SPACE = {
    "exposure": pabbo.Float(-0.8, 0.6),
    "contrast": pabbo.Float(0.7, 1.5),
    "saturation": pabbo.Float(0.3, 1.7),
    "warmth": pabbo.Float(-1, 1),
    "tint": pabbo.Float(-1, 1),
}
LUMA = [0.2126, 0.7152, 0.0722]


def landscape(width: int = 960, height: int = 640) -> np.ndarray:
    """Ridges in evening haze above a lake, (height, width, 3) from 0 to 1."""
    y, x = np.mgrid[0 : 1 : height * 1j, 0 : 1.5 : width * 1j][..., None]
    shore, rng = 0.72, np.random.default_rng(4)
    lake = np.clip(y - shore, 0, None)
    y = y - 2.6 * lake + 0.02 * lake * np.sin(90 * np.sqrt(lake) + 4 * x)  # mirrored, and rippled
    sky, haze = np.array([0.33, 0.50, 0.70]), np.array([0.96, 0.76, 0.62])
    scene = sky + (haze - sky) * np.clip(y / 0.5, 0, 1) ** 1.4
    sun = np.hypot(x - 1.02, y - 0.31)
    scene += (0.3 * np.exp(-7 * sun) + np.clip(12 - 330 * sun, 0, 0.4)) * [1, 0.85, 0.6]
    for near in np.linspace(0, 1, 5):
        waves = 3.5 * 1.8 ** np.arange(9)
        outline = (np.sin(x[:1] * waves + rng.uniform(0, 7, 9)) / waves**1.1).sum(-1, keepdims=True)
        below = y - (0.43 + 0.23 * near + (0.2 - 0.08 * near) * outline)
        rock = (1 - near) * np.array([0.60, 0.56, 0.68]) + near * np.array([0.09, 0.21, 0.24])
        rock = rock + (haze - rock) * np.clip(below, 0, 0.3) * (2.2 - 1.6 * near)
        scene += (rock - scene) * np.clip(below * height, 0, 1)
    return (scene * (1 - (lake > 0) * np.array([0.22, 0.14, 0.08]))).clip(0, 1)


def grade(picture: np.ndarray, option: dict) -> np.ndarray:
    warmth, tint = 0.35 * option["warmth"], 0.15 * option["tint"]
    stops = option["exposure"] + np.array([warmth, -tint, -warmth])
    picture = picture * 2 ** (stops / 2.2)  # a stop doubles the light, which is stored with gamma
    grey = (picture @ LUMA)[..., None]
    picture = grey + (picture - grey) * option["saturation"]
    return 0.5 + (picture - 0.5) * option["contrast"]


def photo(file: Path) -> Image.Image:
    register_heif_opener()  # for the HEIC photographs of phones
    return ImageOps.exif_transpose(Image.open(file)).convert("RGB")


def as_picture(levels: np.ndarray) -> Image.Image:
    return Image.fromarray((255 * levels.clip(0, 1)).round().astype(np.uint8))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Grade a picture by eye.")
    parser.add_argument("photo", nargs="?", type=Path)
    parser.add_argument("--port", type=int, default=8000)
    flags = parser.parse_args()
    try:
        if flags.photo is None:
            original, name = as_picture(landscape()), "colour-grade"
        else:
            # Named by its content too, since many photos are called IMG_0001.
            original, content = photo(flags.photo), zlib.crc32(flags.photo.read_bytes())
            name = f"colour-grade-{flags.photo.stem}-{content:08x}"
        (small := original.copy()).thumbnail((1200, 1200))
        study, preview = pabbo.Study(SPACE, path=f"{name}.db"), np.asarray(small) / 255
        pabbo.serve(study, lambda option: grade(preview, option), flags.port)
    except (OSError, pabbo.PabboError) as error:
        parser.error(str(error))
    if study.answered:
        graded = as_picture(grade(np.asarray(original) / 255, study.best()))
        graded.save(f"{name}.png", icc_profile=original.info.get("icc_profile"))
        print(f"The graded original is {name}.png.")
