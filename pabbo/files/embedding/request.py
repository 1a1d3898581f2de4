"""What the user asks for with `embed=`: which column is read, and by which encoder."""

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from pabbo.errors import PabboError
from pabbo.files.folder import FILE_COLUMN
from pabbo.files.table import find_column
from pabbo.files.text import FilePath

Encoding: TypeAlias = bool | FilePath | Callable[[list[Any]], Any] | Mapping[Any, Any] | ArrayLike
"""True for the default model, a model's name or folder, a function, or the vectors themselves."""
Embed: TypeAlias = "Encoding | tuple[str, Encoding] | Request | None"

SAMPLED_CELLS = 200
"""How many cells of each column show whether it holds the longest text."""


@dataclass(frozen=True, eq=False)
class Request:
    """One reading of `embed=`, whichever form it had."""

    column: str | None = None
    """The column whose texts or files are read. Vectors that come ready-made need none."""
    encoding: Any = True
    folder: Path = Path()
    """Where the files are, if the column names files."""

    @classmethod
    def for_folder(cls, embed: Embed, folder: Path) -> Self | None:
        """For a folder, a name is that of a model."""
        return None if _is_off(embed) else cls(FILE_COLUMN, embed, folder)

    @classmethod
    def for_table(
        cls, embed: Embed, columns: Mapping[str, Sequence[Any]], folder: Path = Path()
    ) -> "Request | None":
        """For a table, a name is that of a column. With none, the longest text is read."""
        if _is_off(embed):
            return None
        if isinstance(embed, Request):
            request = embed
        elif isinstance(embed, str):
            request = cls(embed, True, folder)
        elif isinstance(embed, tuple) and len(embed) == 2 and isinstance(embed[0], str):
            request = cls(embed[0], embed[1], folder)
        else:
            request = cls(None, embed, folder)
        if request.column is not None:
            return replace(request, column=find_column(request.column, columns, "The table"))
        if request.wants_model or callable(request.encoding):
            return replace(request, column=max(columns, key=lambda name: _letters(columns[name])))
        return request

    @property
    def wants_model(self) -> bool:
        return self.encoding is True or isinstance(self.encoding, str | os.PathLike)


def given_vectors(given: Any, count: int, source: str) -> np.ndarray:
    """A user's vectors as a table of numbers. A row of NaN is an item that has no vector."""
    try:
        vectors = np.asarray(given, dtype=float)
    except (TypeError, ValueError, RuntimeError) as error:
        raise PabboError(f"{source} must hold numbers, in rows of one length: {error}") from None
    if vectors.ndim != 2 or len(vectors) != count or not vectors.size:
        raise PabboError(
            f"{source} must have one row of numbers for each of the {count:,} items, "
            f"but its shape is {vectors.shape}."
        )
    broken = ~(np.isfinite(vectors).all(axis=1) | np.isnan(vectors).all(axis=1))
    if broken.any():
        raise PabboError(f"{source} has NaN or infinity in row {broken.argmax() + 1}.")
    return vectors


def _is_off(embed: Embed) -> bool:
    return embed is None or embed is False


def _letters(cells: Sequence[Any]) -> int:
    texts = (cell for cell in cells[:SAMPLED_CELLS] if isinstance(cell, str))
    return sum(character.isalpha() for text in texts for character in text)
