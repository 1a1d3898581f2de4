"""How often near-duplicates meet in the first ten duels, with the rule against it and without.

python -m benchmarks.embedding.duplicates DATA
"""

import sys
import tempfile
from itertools import combinations
from pathlib import Path
from unittest import mock

import numpy as np
from PIL import Image, ImageEnhance

from benchmarks.embedding.person import ordinary_person, play
from benchmarks.embedding.rated import PICTURES, embedded, read_rated
from pabbo import Items
from pabbo.strategy import Array
from pabbo.study import proposing

TAKES, DUELS, SEEDS = 4, 10, 20
ORIGINALS = (8, 50)


def takes_of_picture(path: Path) -> list[Image.Image]:
    """As a burst of shots differs: framed, lit and tilted a little otherwise."""
    with Image.open(path) as opened:
        picture = opened.convert("RGB")
    width, height = picture.size
    inner = (width // 20, height // 20, width - width // 20, height - height // 20)
    return [
        picture,
        picture.crop((width // 10, height // 10, width, height)),
        ImageEnhance.Brightness(picture).enhance(1.25),
        picture.rotate(3, Image.Resampling.BICUBIC).crop(inner),
    ]


def takes_of_text(text: str) -> list[str]:
    words = text.split()
    return [text, f"{text.rstrip('.!')}!!", " ".join(words[:-1]), f"Well, {text}"]


def report(label: str, vectors: Array, scores: Array) -> None:
    """Each run of `TAKES` rows has one original."""
    items = Items([{"row": row} for row in range(len(vectors))], "row", embed=vectors)
    found: dict[bool, list[bool]] = {True: [], False: []}
    for a, b in combinations(items, 2):
        found[a["row"] // TAKES == b["row"] // TAKES].append(items.are_near_duplicates(a, b))
    met = []
    for opening in (proposing.OPENING, 0):
        with mock.patch.object(proposing, "OPENING", opening):
            studies = [
                play(vectors, scores, ordinary_person(label, scores, seed), seed, DUELS)
                for seed in range(SEEDS)
            ]
        duels = [duel for study in studies for duel in study.history]
        met.append(sum(duel.a["row"] // TAKES == duel.b["row"] // TAKES for duel in duels))
    print(
        f"{len(vectors)} {label}: {met[0]} of {len(duels)} duels, and {met[1]} without the rule. "
        f"It knows {np.mean(found[True]):.1%} of such pairs, and bars {np.mean(found[False]):.1%} "
        "of the others."
    )


def main(data: Path) -> None:
    most = max(ORIGINALS)  # the last of each set, since the rule was tuned on the first
    files, beauty = read_rated(data, "beauty")
    with tempfile.TemporaryDirectory() as scratch:
        (folder := Path(scratch, PICTURES)).mkdir(parents=True)
        takes = (
            take for file in files[-most:] for take in takes_of_picture(data / PICTURES / file)
        )
        for row, take in enumerate(takes):
            take.save(folder / f"{row}.jpg")
        pictures = embedded(Path(scratch), [f"{row}.jpg" for row in range(most * TAKES)])
    sentences, sentiment = read_rated(data, "products")
    texts = embedded(data, [take for text in sentences[-most:] for take in takes_of_text(text)])
    for label, vectors, scores in [("pictures", pictures, beauty), ("texts", texts, sentiment)]:
        for count in ORIGINALS:
            report(label, vectors[: count * TAKES], scores[-most:][:count].repeat(TAKES))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
