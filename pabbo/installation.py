"""What pabbo needs installed, and what it says when a part is missing.

The build of `pabbo-core` reads its requirements here. A test holds them to the same ranges as those
of the full distribution, in `pyproject.toml`.
"""

import os
import re
import shlex
import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

from pabbo.errors import PabboError


class Extra(NamedTuple):
    """Libraries that are installed together."""

    purpose: str
    requirements: tuple[str, ...]


CORE = (
    "chardet>=7.8,<8",
    "clevercsv>=0.8.5,<1",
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
_HUB = ("huggingface_hub>=0.30,<3",)
_DOWNLOADS = ("pooch>=1.8,<2", "requests>=2.31,<3")
_ONNX = ("onnx>=1.18,<2", "onnxruntime>=1.23,<2")
_EMBED_AND_TRAIN = ("einops>=0.8,<1", "platformdirs>=4,<5", "tqdm>=4.66,<5")

EXTRAS = {
    "pictures": Extra("folders of pictures", _PICTURES),
    "plots": Extra("plots", _PLOTS),
    "web": Extra(
        "the web page",
        (*_PICTURES, "av>=14,<19", "starlette>=0.49.1,<2", "uvicorn>=0.30,<1"),
    ),
    "train": Extra(
        "training, comparing methods and all that runs on torch",
        (
            *_EMBED_AND_TRAIN,
            *_DOWNLOADS,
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
            "threadpoolctl>=3.5,<4",
            "torch>=2.7,<3",
        ),
    ),
    "embed": Extra(
        "learning from pictures, texts and sounds",
        (
            *_EMBED_AND_TRAIN,
            *_PICTURES,
            *_HUB,
            *_ONNX,
            "soundfile>=0.12,<1",
            "tokenizers>=0.20,<1",
        ),
    ),
    "hub": Extra("checkpoints on the Hugging Face Hub", _HUB),
    "export": Extra("exporting a policy to ONNX", (*_ONNX, *_DOWNLOADS, "platformdirs>=4,<5")),
    "wandb": Extra("logging to Weights & Biases", ("wandb>=0.30,<1",)),
    "dask": Extra("comparing methods on a cluster", ("distributed>=2025.1",)),
    "optuna": Extra("the Optuna sampler", ("optuna>=4,<6", "optuna-dashboard>=0.19,<0.22")),
}

SITE = Path(__file__).parents[1]
"""The folder that holds the package and, if it is installed, pip's record of it."""


class MissingExtra(PabboError, ModuleNotFoundError):
    """A library of one of the extras is not installed."""


@contextmanager
def needs_extra(extra: str | None = None) -> Iterator[None]:
    """Around an entry point: if a library of an extra is missing, say how to install that extra.

    Where several extras hold the library, `extra` is the one that is named.
    """
    try:
        yield
    except ModuleNotFoundError as error:
        library = (error.name or "").partition(".")[0]
        holding = [name for name, each in EXTRAS.items() if library in _import_names(each)]
        if not holding or (isinstance(error, MissingExtra) and extra not in holding):
            raise
        extra = extra if extra in holding else holding[0]
        # Asked for `pabbo-core[web]`, pip could find that name in an index, where it is not ours.
        command = pip_command("install", *EXTRAS[extra].requirements)
        missing = MissingExtra(
            f"This needs {library}, which is not installed. It comes with the extra `{extra}`, "
            f"for {EXTRAS[extra].purpose}. To install that extra, run:\n{command}"
        )
        missing.name = library
        raise missing from None


def import_name(requirement: str) -> str:
    """The name under which the library of a requirement such as `pillow>=10.1` is imported."""
    name = re.split(r"[^\w-]", requirement)[0]
    return "PIL" if name == "pillow" else name.replace("-", "_")


def _import_names(extra: Extra) -> set[str]:
    return set(map(import_name, extra.requirements))


def overlap_warning() -> str | None:
    """What to tell a user who has installed both distributions, which pip does not prevent."""
    if not all(any(SITE.glob(f"{name}-*.dist-info")) for name in ("pabbo", "pabbo_core")):
        return None
    return (
        "pabbo and pabbo-core are both installed. They share their files, so removing either "
        "breaks the other. Remove both, then install one of them again:\n"
        + pip_command("uninstall", "pabbo", "pabbo-core")
    )


def pip_command(verb: str, *requirements: str) -> str:
    """A command to paste. It names this Python, since the `pip` on the path may be another's."""
    python = _quoted(sys.executable)
    if find_spec("pip") is None and shutil.which("uv"):  # uv makes environments without pip
        start = f"uv pip {verb} --python {python}"
    else:
        start = f"{python} -m pip {verb}"
    return " ".join([start, *map(_quoted, requirements)])


def _quoted(word: str) -> str:
    if os.name != "nt":
        return shlex.quote(word)
    return f'"{word}"' if set(word) & set(" <>&,") else word
