"""A sample of a table that is too large to fit, taken in one pass as its rows are read."""

from collections.abc import Callable, Iterable
from functools import lru_cache
from hashlib import blake2b
from random import Random
from typing import TypeVar

from tqdm import tqdm

from pabbo.files.text import fold

Row = TypeVar("Row")

MOST_SCORES = 150_000
FEWEST_PEOPLE = 1_000
"""While there are more, whole people are left out. Otherwise everybody loses some rows."""
KEPT = 0.7
"""The share of the sample that stays when it has grown too large."""
QUIET_SECONDS = 2.0
"""Work that ends sooner shows no progress bar."""


def person_key(name: str) -> str:
    """What two spellings of one person have in common."""
    return fold(name).rstrip(".")


def sample_of(
    rows: Iterable[Row], person_of: Callable[[Row], str], scores_in_row: int = 1
) -> tuple[list[Row], int]:
    """Rows with about `MOST_SCORES` at most, in their order, and how many rows there were.

    A hash of a person's name decides whether they stay, so the order of the rows does not matter.
    """
    most, rng = max(MOST_SCORES // scores_in_row, FEWEST_PEOPLE), Random(0)
    place_of = lru_cache(MOST_SCORES)(_place)
    kept: list[tuple[float, Row]] = []
    share_of_people, share_of_rows, count = 1.0, 1.0, 0
    for row in tqdm(rows, "Reading", unit=" rows", disable=None, delay=QUIET_SECONDS, leave=False):
        count += 1
        if (place := place_of(person_of(row))) < share_of_people and rng.random() < share_of_rows:
            kept.append((place, row))
        if len(kept) > most:
            if len({place for place, _ in kept}) > FEWEST_PEOPLE:
                share_of_people *= KEPT
                kept = [each for each in kept if each[0] < share_of_people]
            else:
                share_of_rows *= KEPT
                kept = [each for each in kept if rng.random() < KEPT]
    return [row for _, row in kept], count


def _place(name: str) -> float:
    """A number from 0 to 1 that is as good as random."""
    digest = blake2b(person_key(name).encode(errors="replace"), digest_size=6).digest()
    return int.from_bytes(digest) / 2**48
