"""The libraries that `pabbo-core` requires, and those of each of its extras.

The build of `pabbo-core` runs this file on its own, so it imports nothing of pabbo. A test holds
it to the same ranges as the list of the full distribution, in `pyproject.toml`.
"""

from typing import NamedTuple


class Extra(NamedTuple):
    """Libraries that are installed together."""

    purpose: str
    requirements: tuple[str, ...]
    modules: tuple[str, ...] = ()
    """Where these modules miss a library that several extras hold, this extra is the one named."""


CORE = (
    "charset-normalizer>=3.3,<4",
    "numpy>=2,<3",
    "openpyxl>=3.1,<4",
    "pint>=0.24.4,<1",
    "python-dateutil>=2.9,<3",
    "pyyaml>=6,<7",
    "readchar>=4.2,<5",
    "rich>=13.7",
    "safetensors>=0.4,<1",
    "scipy>=1.15,<2",
)

_PICTURES = ("pillow>=10.1", "pillow-heif>=0.18")
_PLOTS = ("matplotlib>=3.9,<4",)
_EMBED_AND_TRAIN = ("einops>=0.8,<1", "platformdirs>=4,<5", "tqdm>=4.66,<5")

EXTRAS = {
    "pictures": Extra("folders of pictures", _PICTURES),
    "plots": Extra("plots", _PLOTS),
    "web": Extra(
        "the web page",
        (*_PICTURES, "starlette>=0.49.1,<2", "uvicorn>=0.30,<1"),
        ("pabbo.cli.serve", "pabbo.web"),
    ),
    "train": Extra(
        "training, comparing methods and all that runs on torch",
        (
            *_EMBED_AND_TRAIN,
            *_PLOTS,
            "botorch>=0.18.1,<0.19",
            "cloudpickle>=3,<4",
            "filelock>=3.13,<5",
            "gpytorch>=1.15.2,<2",
            "h5py>=3.11,<4",
            "jinja2>=3.1,<4",
            "joblib>=1.4,<2",
            "jsonargparse[signatures]>=4.49,<5",
            "lightning>=2.6,<3",
            "linear_operator>=0.6.1,<1",
            "pooch>=1.8,<2",
            "requests>=2.31,<3",
            "threadpoolctl>=3.5,<4",
            "torch>=2.6,<3",
        ),
        ("pabbo.evaluation", "pabbo.training"),
    ),
    "embed": Extra(
        "learning from pictures, texts and sounds",
        (
            *_EMBED_AND_TRAIN,
            *_PICTURES,
            "huggingface_hub>=0.30,<3",
            "onnx>=1.18,<2",
            "onnxruntime>=1.23,<2",
            "soundfile>=0.12,<1",
            "tokenizers>=0.20,<1",
        ),
        ("pabbo.files.embedding",),
    ),
    "wandb": Extra("logging to Weights & Biases", ("wandb>=0.30,<1",)),
    "dask": Extra("comparing methods on a cluster", ("distributed>=2025.1",)),
    "optuna": Extra("the Optuna sampler", ("optuna>=4,<6", "optuna-dashboard>=0.19,<0.22")),
}
