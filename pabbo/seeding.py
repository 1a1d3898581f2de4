"""Independent random streams, each named by a seed and a few words."""

import zlib

import numpy as np


def named_stream(seed: int, *words: str) -> np.random.Generator:
    """The same generator for the same seed and words, in any process."""
    return np.random.default_rng([seed, *(zlib.crc32(word.encode()) for word in words)])
