"""A user's own strategy as a study knows it: by a name and a hash, and never by importing it."""

import hashlib
import inspect
import shlex
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple, Self

from pabbo import named_code
from pabbo.errors import PabboError
from pabbo.storage import file_hash


class OwnCode(NamedTuple):
    name: str
    make: Callable[..., Any]
    identities: list[str]
    """A new study stores the first. By the rest, a reference and its object are the same code."""

    @classmethod
    def of(cls, given: Any) -> Self:
        """From FILE.py:NAME or MODULE:NAME, which is loaded, or from a class or a function."""
        make = named_code.load(given) if isinstance(given, str) else given
        if not callable(make):
            raise PabboError(
                "A strategy is a name, a policy file, or a class or function that takes a Setting, "
                f"and {given!r} is none of these."
            )
        if isinstance(given, str):
            return cls(given, make, [named_code.identity(given), *_identities(make)])
        if not hasattr(make, "__qualname__"):
            raise PabboError(
                f"{given!r} has no name by which a study could recognise it. "
                "Give the class or function itself, and its arguments as options=."
            )
        place = make.__module__
        if place in named_code.LOADED_FILES:
            place = Path(inspect.getfile(make)).name
        return cls(f"{place}:{make.__qualname__}", make, _identities(make))


def require_same(supplied: OwnCode | None, name: str, identity: str, path: Path) -> OwnCode:
    """The code that the caller `supplied`, if the study at `path` was made with it."""
    if supplied is not None and identity in supplied.identities:
        return supplied
    study = shlex.quote(str(path))
    if supplied is None:
        raise PabboError(
            f"{path} was made with the strategy {name!r}, whose code is not stored. Give it again, "
            f"as strategy= or --strategy. `pabbo show {study}` needs no code."
        )
    raise PabboError(
        f"{path} was made with the strategy {name!r}, and {supplied.name!r} is other code or has "
        "changed since. Give the original, or carry the answers on in a new study: write them "
        f"with `pabbo show {study} --csv answers.csv`, and read them with `--add answers.csv` or "
        "import_csv."
    )


def _identities(make: Any) -> list[str]:
    """By its file, and by its own source, which comes first in a script or a notebook.

    The rest of a script is its user's to edit. Where no source is kept, the name has to do.
    """
    name, by_file, by_source = getattr(make, "__qualname__", ""), [], []
    with suppress(OSError, TypeError, PabboError):
        if (file := Path(inspect.getfile(make))).is_file():
            by_file = [f"{name}@{file_hash(file)}"]
    with suppress(OSError, TypeError):
        by_source = [f"{name}@{hashlib.sha256(inspect.getsource(make).encode()).hexdigest()}"]
    if getattr(make, "__module__", None) == "__main__":
        return [*(by_source or [name]), *by_file]
    return by_file + by_source or [name]
