"""Public texts and pictures with their mean ratings by people, from clones of their sources."""

import csv
import tarfile
from pathlib import Path
from typing import NamedTuple

import numpy as np

from pabbo.files.embedding import Request, vectors_of
from pabbo.strategy import Array

MOST_ITEMS = 1_000
"""A larger set is cut to a fixed random sample."""
VADER_ARCHIVE = "vaderSentiment/additional_resources/hutto_ICWSM_2014.tar.gz"
VADER_FILES = {
    "words": "vader_sentiment_lexicon.txt",
    "tweets": "tweets_GroundTruth.txt",
    "films": "movieReviewSnippets_GroundTruth.txt",
    "products": "amazonReviewSnippets_GroundTruth.txt",
    "editorials": "nytEditorialSnippets_GroundTruth.txt",
}
PICTURES = "shiny-server/images"
DESIGN = ("words", "tweets", "humour", "pleasantness")
"""The sets on which the models, the number of components and their scale were chosen."""
HELD_OUT = ("films", "products", "editorials", "beauty")


class Rated(NamedTuple):
    cells: list[str]
    """Texts, or the names of files in `PICTURES`."""
    scores: Array


def read_rated(data: Path, name: str) -> Rated:
    if name in VADER_FILES:
        with tarfile.open(data / VADER_ARCHIVE) as archive:
            file = archive.extractfile(f"hutto_ICWSM_2014/{VADER_FILES[name]}")
            assert file is not None
            rows = [line.decode("latin-1").split("\t") for line in file.read().splitlines()]
        scores = {row[0 if name == "words" else 2].strip(): row[1] for row in rows}
    elif name == "humour":
        scores = {row["word"]: row["mean"] for row in _rows(data / "HumorNorms/humor_dataset.csv")}
    else:
        oasis = _rows(data / "shiny-server/OASIS.csv")
        scores = {f"{row['Theme'].strip()}.jpg": row["Valence_mean"] for row in oasis}
        if name == "beauty":
            files = {_key(file.removesuffix(".jpg")): file for file in scores}
            beauty = _rows(data / "OASIS-beauty/means_per_image.csv")
            scores = {files[_key(row["Theme"])]: row["beauty_mean"] for row in beauty}
    cells = list(scores)
    kept = [cells[row] for row in np.random.default_rng(0).permutation(len(cells))[:MOST_ITEMS]]
    return Rated(kept, np.array([float(scores[cell]) for cell in kept]))


def embedded(data: Path, cells: list[str]) -> Array:
    """The default models' vectors, as `embed=True` gets them."""
    ids = [str(row) for row in range(len(cells))]
    vectors = vectors_of(Request("cell", True, data / PICTURES), ids, cells)
    return np.array([vectors[id] for id in ids], dtype=float)


def _rows(path: Path) -> list[dict[str, str]]:
    with path.open(encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


def _key(theme: str) -> str:
    return "".join(theme.lower().split())
