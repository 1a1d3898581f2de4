"""What the encoders of texts, pictures and sounds have in common."""

from importlib import import_module
from types import ModuleType
from typing import Any, Protocol

import numpy as np

from pabbo.errors import PabboError
from pabbo.installation.missing import how_to_install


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
    """The model cannot be downloaded, or the libraries that run it are not installed."""


def unit_length(vectors: np.ndarray) -> np.ndarray:
    """A pretrained model's vectors are compared by their direction alone."""
    return vectors / np.linalg.norm(vectors, axis=1, keepdims=True)


def from_extra(name: str) -> ModuleType:
    """Import a library of the extra `embed`."""
    try:
        return import_module(name)
    except ImportError:
        raise ModelUnavailable(how_to_install(name, "embed")) from None
