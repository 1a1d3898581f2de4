"""A static page that runs an exported policy with ONNX Runtime Web, and loads nothing from afar."""

import hashlib
import json
import os
import tarfile
from importlib.resources import files
from pathlib import Path

import pooch
from requests import RequestException

from pabbo.errors import PabboError
from pabbo.files.embedding.cache import cache_root
from pabbo.storage import atomic_path

RUNTIME = "onnxruntime-web-1.31.1.tgz"
RUNTIME_SHA256 = "bdccdb9fbb9ab537247c0c734e9b1d2b1b338b4f2a09faa58f0dc1cfa27c312c"
RUNTIME_FILES = {
    "ort.js": "package/dist/ort.wasm.bundle.min.mjs",
    "ort-wasm-simd-threaded.wasm": "package/dist/ort-wasm-simd-threaded.wasm",
}
"""The module is renamed, since some servers do not know .mjs for JavaScript."""
REGISTRY = "https://registry.npmjs.org"
TIMEOUT_SECONDS = 60
PAGE_FILES = ("index.html", "page.js", "pabbo.js")
EDITABLE = ("index.html", "page.js")
"""A user makes these their own, so a second export leaves them as they are."""


def write_website(folder: Path, model: bytes, description: str) -> None:
    if folder.is_dir() and any(folder.iterdir()) and not (folder / "pabbo.js").exists():
        raise PabboError(f"{folder} holds other files. Name a new folder, or an earlier export's.")
    # Stored answers are replayed, which is only right for the graph that asked them.
    described = json.loads(description) | {"sha256": hashlib.sha256(model).hexdigest()}
    contents = {name: (files(__package__) / "page" / name).read_bytes() for name in PAGE_FILES}
    contents |= runtime() | {"policy.onnx": model, "policy.json": json.dumps(described).encode()}
    for name, content in contents.items():
        if name not in EDITABLE or not (folder / name).exists():
            with atomic_path(folder / name) as scratch:
                scratch.write_bytes(content)


def runtime() -> dict[str, bytes]:
    """The files of ONNX Runtime Web, from its npm package, which is downloaded once."""
    registry, cache = os.environ.get("NPM_CONFIG_REGISTRY", REGISTRY), cache_root() / "runtimes"
    url = f"{registry.rstrip('/')}/onnxruntime-web/-/{RUNTIME}"
    try:
        download = pooch.HTTPDownloader(timeout=TIMEOUT_SECONDS)
        package = pooch.retrieve(url, RUNTIME_SHA256, RUNTIME, cache, downloader=download)
    except (RequestException, OSError, ValueError) as error:
        raise PabboError(
            f"Cannot download ONNX Runtime Web, which the page needs: {error}. "
            f"Put {url} into {cache} yourself, or set NPM_CONFIG_REGISTRY to a mirror."
        ) from None
    with tarfile.open(package) as archive:
        return {name: archive.extractfile(member).read() for name, member in RUNTIME_FILES.items()}  # type: ignore[union-attr]
