"""From any way to name a checkpoint to a policy file on this machine."""

import os
import re
from pathlib import Path, PurePosixPath

from pabbo.errors import PabboError
from pabbo.files.embedding.cache import cache_root
from pabbo.files.text import FilePath, as_path
from pabbo.installation import needs_extra
from pabbo.policies.policy_file import POLICY_NAME, STATE_NAME, read_policy, write_policy
from pabbo.storage import file_hash

HUB_SYNTAX = "hf://OWNER/REPO[/FILE][@REVISION]"
_HUB_PREFIX = re.compile(r"hf:[/\\]+")
"""A `Path` drops one of the two slashes."""
_SUFFIXES = (".safetensors", ".ckpt")


def is_checkpoint(name: object) -> bool:
    """Whether something that could be a strategy's name, or a user's code, names a checkpoint."""
    if not isinstance(name, str | os.PathLike):
        return False
    text = os.fspath(name)
    in_folder = bool(text) and (as_path(text) / POLICY_NAME).is_file()
    return bool(_HUB_PREFIX.match(text)) or text.endswith(_SUFFIXES) or in_folder


def find_policy(checkpoint: FilePath) -> Path:
    """The policy file that a checkpoint stands for, as an absolute path.

    A checkpoint is a policy file, a run's folder, a training state such as its last.ckpt, or
    hf://OWNER/REPO[/FILE][@REVISION]. Only the last of these touches the network.
    """
    path = as_path(checkpoint)
    if prefix := _HUB_PREFIX.match(text := os.fspath(checkpoint)):
        path = _download(text[prefix.end() :].replace("\\", "/"))
    if path.is_dir():
        held = [path / name for name in (POLICY_NAME, STATE_NAME) if (path / name).is_file()]
        if not held:
            raise PabboError(f"{path} is not a training run's folder: it has no {POLICY_NAME}.")
        path = held[0]
    if not path.is_file():
        raise PabboError(
            f"There is no checkpoint file at {path}. Name a policy file, a training run's folder, "
            f"its {STATE_NAME}, or {HUB_SYNTAX}."
        )
    return (_policy_of_state(path) if path.suffix == ".ckpt" else path).absolute()


def _policy_of_state(state: Path) -> Path:
    """The weights at the state's step. It takes torch to read them, so they are cached."""
    if state.name == STATE_NAME and _holds_last_step(beside := state.with_name(POLICY_NAME)):
        return beside
    with needs_extra("train"):
        cached = cache_root() / "policies" / f"{file_hash(state)}.safetensors"
        if not cached.is_file():
            from pabbo.policies.training_state import policy_in_state

            write_policy(cached, *policy_in_state(state))
    return cached


def _holds_last_step(policy: Path) -> bool:
    try:
        training = read_policy(policy).description["training"]
        return training["step"] == training["recipe"]["steps"]
    except (PabboError, KeyError):
        return False


def _download(address: str) -> Path:
    """A file of the Hugging Face Hub, by way of its client's cache."""
    place, _, revision = address.partition("@")
    parts = PurePosixPath(place).parts
    if len(parts) < 2 or ".." in parts:
        raise PabboError(f"hf://{address} names no checkpoint. Write {HUB_SYNTAX}.")
    repository, file = "/".join(parts[:2]), PurePosixPath(*parts[2:])
    if file.suffix not in _SUFFIXES:
        file /= POLICY_NAME
    with needs_extra("hub"):
        from huggingface_hub import hf_hub_download
    try:
        return Path(hf_hub_download(repository, str(file), revision=revision or None))
    except Exception as error:  # The client lets the errors of its HTTP library through.
        raise PabboError(
            f"Cannot download {file} of {repository} from the Hugging Face Hub: {error}"
        ) from error
