"""Vectors that were computed before, found by the encoder and the content that gave them."""

import hashlib
import os
import sqlite3
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

import numpy as np

FILE_NAME = "vectors-1.db"
"""The number rises with any change to how a text, a picture or a sound becomes a vector."""
STORED_TYPE = "<f4"


def cache_root() -> Path:
    """$PABBO_CACHE, or else the user's cache folder."""
    from platformdirs import user_cache_path

    return Path(os.environ.get("PABBO_CACHE") or user_cache_path("pabbo")).expanduser()


class VectorCache:
    """It only saves time, so if it cannot be used there is one warning and the work goes on."""

    def __init__(self, identity: str) -> None:
        self._identity, self._path = identity, cache_root() / FILE_NAME
        self._database: sqlite3.Connection | None = None
        with self._tolerating():
            self._path.parent.mkdir(parents=True, exist_ok=True)
            self._database = sqlite3.connect(self._path)
            self._database.execute(
                "CREATE TABLE IF NOT EXISTS vectors (key BLOB PRIMARY KEY, vector BLOB NOT NULL)"
            )

    def get(self, digest: str) -> np.ndarray | None:
        if self._database is not None:
            with self._tolerating():
                query = "SELECT vector FROM vectors WHERE key = ?"
                if found := self._database.execute(query, [self._key(digest)]).fetchone():
                    return np.frombuffer(found[0], STORED_TYPE)
        return None

    def put(self, vectors: Mapping[str, np.ndarray]) -> None:
        """Store the vectors under the digests of their contents, so that a kill loses none."""
        rows = [
            (self._key(d), vector.astype(STORED_TYPE).tobytes()) for d, vector in vectors.items()
        ]
        if self._database is not None:
            with self._tolerating(), self._database:
                self._database.executemany("INSERT OR REPLACE INTO vectors VALUES (?, ?)", rows)

    def close(self) -> None:
        if self._database is not None:
            self._database.close()
            self._database = None

    def _key(self, digest: str) -> bytes:
        return hashlib.sha256(f"{self._identity} {digest}".encode()).digest()

    @contextmanager
    def _tolerating(self) -> Iterator[None]:
        try:
            yield
        except (OSError, sqlite3.Error) as error:
            self.close()
            warnings.warn(
                f"Going on without the cache {self._path} ({error}). It is safe to delete, and "
                "PABBO_CACHE names another folder for it.",
                stacklevel=1,
            )
