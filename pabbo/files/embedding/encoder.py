"""What the encoders of texts, pictures and sounds have in common."""

from typing import Any, Protocol

import numpy as np

from pabbo.errors import PabboError


class Encoder(Protocol):
    """Making one is cheap. Its model is loaded only when something is not in the cache."""

    batch: int
    """How many inputs go through `encode` at once."""

    @property
    def identity(self) -> str:
        """Encoders of one identity give the same vectors, so they share the cache."""

    def read(self, source: Any) -> Any:
        """A text or a file as an input of `encode`. One that cannot be read raises `Unreadable`."""

    def encode(self, inputs: list[Any]) -> np.ndarray:
        """A row for each input."""

    def finish(self, vectors: np.ndarray) -> np.ndarray:
        """The rows of all the items, scaled so that the distances between them mean something."""


class Unreadable(Exception):
    """One item has no vector, for the reason given. The others go on."""


class ModelUnavailable(PabboError):
    """The model cannot be downloaded."""


def unit_length(vectors: np.ndarray) -> np.ndarray:
    """A pretrained model's vectors are compared by their direction alone."""
    return vectors / np.linalg.norm(vectors, axis=1, keepdims=True)
