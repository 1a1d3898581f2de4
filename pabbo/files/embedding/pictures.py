"""Pictures as vectors: a vision transformer's summary token beside the mean of its patches."""

import math
import warnings
from collections.abc import Callable
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image, ImageOps

from pabbo.files.embedding.encoder import Unreadable, unit_length
from pabbo.files.embedding.models import PICTURE_MODEL, Model
from pabbo.files.embedding.runtime import INPUT, Transformer, loading, read_weights
from pabbo.files.media import is_bitmap, open_picture
from pabbo.files.text import FilePath

PATCH = 14
PATCHES = 12
"""A picture is squeezed whole into a square of so many patches a side."""
SIDE = PATCH * PATCHES
COLOUR_MEANS = np.array([0.485, 0.456, 0.406], dtype=np.float32)
COLOUR_DEVIATIONS = np.array([0.229, 0.224, 0.225], dtype=np.float32)
"""Those of ImageNet, by which the model's inputs were standardised in training."""
BACKDROP = "#b4b4b4"
"""Both a black and a white logo stand out on it, where a picture is transparent."""


class PictureEncoder:
    """A DINOv2 model."""

    batch = 8

    def __init__(self, name: FilePath | None = None) -> None:
        self._model = Model(name or PICTURE_MODEL, "dinov2")

    @property
    def identity(self) -> str:
        return self._model.identity

    def read(self, source: Path) -> np.ndarray:
        """Only one picture is ever in memory at full size, and a JPEG not even then."""
        if not is_bitmap(source.name):
            raise Unreadable("a drawing; export it as PNG")
        try:
            with warnings.catch_warnings(action="ignore"), open_picture(source) as picture:
                picture.draft("RGB", (2 * SIDE, 2 * SIDE))
                ImageOps.exif_transpose(picture, in_place=True)
                return np.asarray(_thumbnail(picture))
        except ImportError:
            raise
        except Exception:  # each decoder has its own errors
            raise Unreadable("damaged, or not a real picture") from None

    def encode(self, inputs: list[np.ndarray]) -> np.ndarray:
        pixels = (np.array(inputs, dtype=np.float32) / 255 - COLOUR_MEANS) / COLOUR_DEVIATIONS
        tokens = self._network(pixels)
        return np.hstack([tokens[:, 0], tokens[:, 1:].mean(axis=1)])

    def finish(self, vectors: np.ndarray) -> np.ndarray:
        return unit_length(vectors)

    @cached_property
    def _network(self) -> Callable[[np.ndarray], np.ndarray]:
        with loading(self._model.name):
            return _dinov2(self._model.weights, self._model.config)


def _thumbnail(picture: Image.Image) -> Image.Image:
    if picture.mode.startswith(("I", "F")):  # more than 8 bits of grey, which `convert` would clip
        picture = picture.convert("F")
        brightest = float(np.asarray(picture).max()) or 1.0
        picture = picture.point(lambda level: level * (255 / brightest))
    mode = "RGBA" if picture.has_transparency_data else "RGB"
    coloured = picture if picture.mode == mode else picture.convert(mode)
    small = coloured.resize((SIDE, SIDE), Image.Resampling.BICUBIC, reducing_gap=2.0)
    backdrop = Image.new("RGBA", small.size, BACKDROP)
    return Image.alpha_composite(backdrop, small.convert("RGBA")).convert("RGB")


def _dinov2(path: Path, config: dict[str, Any]) -> Callable[[np.ndarray], np.ndarray]:
    """DINOv2 (Oquab and co-authors, 2023), from pixels to (batch, 1 + patches, width)."""
    weights, width = read_weights(path), config["hidden_size"]
    projection = weights["embeddings.patch_embeddings.projection.weight"]
    projection = projection.reshape(width, 3 * PATCH * PATCH).T
    places = weights["embeddings.position_embeddings"][0]
    summary = weights["embeddings.cls_token"] + places[0]
    offsets = weights["embeddings.patch_embeddings.projection.bias"] + _resampled(places[1:])

    graph, tokens = Transformer(weights, config), INPUT
    for block in graph.blocks():
        normal, attention = graph.norm(tokens, f"{block}.norm1"), f"{block}.attention"
        change = graph.attention(normal, f"{attention}.attention", f"{attention}.output.dense")
        tokens = graph.add(tokens, graph.scale(change, f"{block}.layer_scale1.lambda1"))
        normal = graph.norm(tokens, f"{block}.norm2")
        change = graph.feed_forward(normal, f"{block}.mlp.fc1", f"{block}.mlp.fc2")
        tokens = graph.add(tokens, graph.scale(change, f"{block}.layer_scale2.lambda1"))
    session = graph.session(graph.norm(tokens, "layernorm"))

    def run(pixels: np.ndarray) -> np.ndarray:
        from einops import rearrange

        pattern = "batch (down y) (across x) colour -> batch (down across) (colour y x)"
        patches = rearrange(pixels, pattern, y=PATCH, x=PATCH) @ projection + offsets
        given = np.concatenate([summary.repeat(len(pixels), axis=0), patches], axis=1)
        return session.run(None, {INPUT: given})[0]

    return run


def _resampled(places: np.ndarray) -> np.ndarray:
    """The position embeddings of the square grid that the model was trained on, for ours."""
    side = math.isqrt(len(places))
    planes = (Image.fromarray(plane.reshape(side, side).copy()) for plane in places.T)
    resized = [plane.resize((PATCHES, PATCHES), Image.Resampling.BICUBIC) for plane in planes]
    return np.stack([np.asarray(plane).ravel() for plane in resized], axis=1)
