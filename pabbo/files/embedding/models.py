"""The files of a pretrained model: in a folder, in Hugging Face's cache, or downloaded to it."""

import json
import os
from functools import cached_property
from pathlib import Path
from typing import Any

from pabbo.errors import PabboError
from pabbo.files.embedding.cache import cache_root
from pabbo.files.embedding.encoder import ModelUnavailable
from pabbo.files.text import FilePath, as_path
from pabbo.storage import file_hash

TEXT_MODEL = "intfloat/e5-small-v2"
PICTURE_MODEL = "facebook/dinov2-small"
REVISIONS = {
    TEXT_MODEL: "ffb93f3bd4047442299a41ebb6fa998a38507c52",
    PICTURE_MODEL: "ed25f3a31f01632728cabb09d1542f84ab7b0056",
}
CONFIG, WEIGHTS, EXPORT = "config.json", "model.safetensors", "onnx/model.onnx"


class Model:
    """`name` is a folder, or OWNER/NAME on Hugging Face with an optional @REVISION.

    Its weights are read from safetensors if it has the given `architecture`. Failing that, a model
    that is `exportable` may bring an ONNX export. `companions` are the other files that it needs.
    """

    def __init__(
        self,
        name: FilePath,
        architecture: str,
        companions: tuple[str, ...] = (),
        exportable: bool = False,
    ) -> None:
        self._architecture, self._companions = architecture, companions
        self._exportable, self._revision = exportable, None
        self._folder = as_path(name)
        self._on_hub = isinstance(name, str) and not self._folder.is_dir()
        self.name = os.fspath(name)
        if self._on_hub:
            self.name, _, revision = self.name.partition("@")
            self._revision = revision or REVISIONS.get(self.name)
            parts = self.name.split("/")
            if len(parts) != 2 or any(part[:1] in ("", ".", "~") for part in parts):
                raise PabboError(
                    f"The model {name!r} is neither a folder nor a name on Hugging Face, "
                    f"such as {TEXT_MODEL}."
                )
            self._folder = cache_root() / "models" / self.name

    @property
    def _is_pinned(self) -> bool:
        return self._revision is not None and self._revision == REVISIONS.get(self.name)

    @cached_property
    def identity(self) -> str:
        """A default model is known by its revision, so its cached vectors need no files."""
        if self._is_pinned:
            return f"{self.name}@{self._revision}"
        return " ".join(map(file_hash, [self.weights, *map(self.file, self._companions)]))

    @cached_property
    def config(self) -> dict[str, Any]:
        return read_json(self.file(CONFIG), dict)

    def settings(self, patterns: list[str]) -> Path | None:
        """A folder with those of the model's files that fit. A default model needs none."""
        if self._is_pinned:
            return None
        if not self._on_hub or (self._folder / CONFIG).is_file():
            return self._folder
        from huggingface_hub import snapshot_download

        at_hand = self.file(CONFIG).parent
        if (at_hand / patterns[0]).is_file():
            return at_hand
        wanted = [CONFIG, *patterns]  # The client complains if no file fits.
        try:
            return Path(snapshot_download(self.name, revision=at_hand.name, allow_patterns=wanted))
        except Exception as error:  # the client lets those of its HTTP library through
            raise self._not_downloaded(patterns[0], error) from None

    @cached_property
    def weights(self) -> Path:
        found = self.config.get("model_type")
        names = [WEIGHTS] * (found == self._architecture) + [EXPORT] * self._exportable
        if not names:
            raise PabboError(
                f"{self.name} is a {found} model, and these items need a {self._architecture} one. "
                "For another kind, give `embed` a function that runs it."
            )
        return self.file(*names)

    def file(self, *names: str) -> Path:
        """The first of these files that is at hand, or else the first that can be downloaded."""
        for name in names:
            if (self._folder / name).is_file():
                return self._folder / name
        if not self._on_hub:
            raise PabboError(f"The model's folder {self._folder} has no {' or '.join(names)}.")
        from huggingface_hub import hf_hub_download as download

        for at_hand in (True, False):
            failures = []
            for name in names:
                try:
                    return Path(
                        download(self.name, name, revision=self._revision, local_files_only=at_hand)
                    )
                except Exception as error:  # the client lets those of its HTTP library through
                    failures.append(error)
        raise self._not_downloaded(names[0], failures[0])

    def _not_downloaded(self, name: str, error: Exception) -> ModelUnavailable:
        needed = ", ".join([CONFIG, EXPORT if name == EXPORT else WEIGHTS, *self._companions])
        needed += "" if self._is_pinned else " and its other JSON files"
        return ModelUnavailable(
            f"Cannot download {name} of the model {self.name}: {_cause(error)}. "
            f"To work offline, fetch {needed} from "
            f"https://huggingface.co/{self.name}/tree/{self._revision or 'main'} "
            f"and put them in {self._folder}."
        )


def read_json(path: Path, kind: type) -> Any:
    """A model's file of settings, which holds a `dict` or a `list`."""
    try:
        return kind(json.loads(path.read_bytes()))
    except (OSError, ValueError, TypeError) as error:
        raise PabboError(f"Cannot read {path}: {error}") from None


def _cause(error: BaseException) -> str:
    """Why a download failed. The client often wraps the error that tells."""
    for each in (error, error.__cause__):
        if status := getattr(getattr(each, "response", None), "status_code", None):
            return f"the server answered {status}"
    if isinstance(error, OSError) and error.errno:
        return os.strerror(error.errno).lower()
    return (
        "that is no valid name" if type(error).__name__ == "HFValidationError" else "no connection"
    )
