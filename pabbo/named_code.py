"""The one way to name a user's code: FILE.py:NAME or MODULE:NAME.

Only a caller's words are ever loaded. A stored file keeps an `identity`, which is compared with
that of the code that the caller supplies again.
"""

import hashlib
import re
import sys
from collections.abc import Mapping
from importlib import import_module
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar

from pabbo.errors import PabboError
from pabbo.storage import file_hash

SYNTAX = "FILE.py:NAME or MODULE:NAME"
LOADED_FILES: set[str] = set()
"""The names, in `sys.modules`, of the files that were run by their paths."""

Shipped = TypeVar("Shipped")


def is_reference(text: object) -> bool:
    """Whether this names a user's code. Shipped names have no colon."""
    return isinstance(text, str) and (":" in text or text.endswith(".py"))


def shipped(name: str, choices: Mapping[str, Shipped], what: str) -> Shipped:
    """The shipped thing of this name."""
    if name not in choices:
        raise PabboError(
            f"Unknown {what} {name!r}. Choose from {', '.join(choices)}, "
            f"or name your own as {SYNTAX}."
        )
    return choices[name]


def load(reference: str) -> Any:
    """The object that a reference names. This runs its file, or imports its module."""
    module, name = _split(reference)
    if not hasattr(module, name):
        place = _file_of(module) or module.__name__
        raise PabboError(f"{place} has no class, function or other object called {name!r}.")
    return getattr(module, name)


def locate(reference: str) -> tuple[Path, str]:
    """The file that holds the code, and the object's name in it."""
    module, name = _split(reference)
    if (file := _file_of(module)) is None:
        raise PabboError(f"{reference} has no file by which it could be recognised later.")
    return file, name


def identity(reference: str) -> str:
    """The object's name and the SHA-256 of its file, which stay the same if the file moves."""
    file, name = locate(reference)
    return f"{name}@{file_hash(file)}"


def pickled(value: object) -> bytes:
    """For another process, with any lambda and any code that was run by its path."""
    import cloudpickle

    for name in LOADED_FILES & sys.modules.keys():
        cloudpickle.register_pickle_by_value(sys.modules[name])
    return cloudpickle.dumps(value)


def identified_name(text: str) -> str | None:
    """The object's name in an `identity`, or None if the text is not one."""
    found = re.fullmatch(r"(\w+)@[0-9a-f]{64}", text)
    return found[1] if found else None


def _file_of(module: ModuleType) -> Path | None:
    file = getattr(module, "__file__", None)
    return None if file is None else Path(file)


def _split(reference: str) -> tuple[ModuleType, str]:
    place, _, name = reference.rpartition(":")
    if not place or not name.isidentifier():
        raise PabboError(f"{reference!r} names nothing to load. Write {SYNTAX}.")
    try:
        return _run_file(Path(place)) if place.endswith(".py") else import_module(place), name
    except Exception as error:
        raise PabboError(f"Cannot load {place}: {type(error).__name__}: {error}") from error


def _run_file(path: Path) -> ModuleType:
    path = path.expanduser().resolve()
    name = f"{path.stem}_{hashlib.sha256(bytes(path) + path.read_bytes()).hexdigest()[:12]}"
    if name not in sys.modules:
        spec = spec_from_file_location(name, path)
        assert spec is not None
        if str(path.parent) not in sys.path:
            sys.path.append(str(path.parent))  # Like a script, it may import its neighbours.
        module = sys.modules[name] = module_from_spec(spec)
        try:
            # Compiled afresh: cached bytecode can miss an edit that the hash has seen.
            exec(compile(path.read_bytes(), path, "exec"), vars(module))
        except BaseException:
            del sys.modules[name]
            raise
        LOADED_FILES.add(name)
    return sys.modules[name]
