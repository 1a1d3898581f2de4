"""When pabbo imports a library that is not installed, the error says how to install it.

One finder does this for the whole package, so modules import their libraries in the plain way.
"""

import re
import sys
from collections.abc import Sequence
from importlib.machinery import ModuleSpec
from traceback import walk_stack
from types import ModuleType

from pabbo.errors import PabboError
from pabbo.installation.extras import EXTRAS
from pabbo.installation.pip import pip_command

_IMPORTED_AS = {"pillow": "PIL"}
_IMPORT_MACHINERY = {"importlib", "importlib._bootstrap", "_frozen_importlib"}


class MissingExtra(PabboError, ModuleNotFoundError):
    """A library of one of the extras is not installed."""


def import_name(requirement: str) -> str:
    """The name under which the library of a requirement such as `pillow>=10.1` is imported."""
    name = re.split(r"[^\w-]", requirement)[0]
    return _IMPORTED_AS.get(name, name.replace("-", "_"))


def how_to_install(library: str, extra: str) -> str:
    """The message for a missing library.

    The command lists the libraries themselves. Asked for `pabbo-core[web]`, pip could look for that
    name in an index, where it is not this project's.
    """
    command = pip_command("install", *EXTRAS[extra].requirements)
    return (
        f"This needs {library}, which is not installed. It comes with the extra `{extra}`, "
        f"for {EXTRAS[extra].purpose}. To install that extra, run:\n{command}"
    )


class MissingExtraFinder:
    """For the end of `sys.meta_path`, which an import reaches only if it is about to fail.

    The imports of other code fail as they always do, and `importlib.util.find_spec` gives None.
    """

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        extras = [key for key, x in EXTRAS.items() if name in map(import_name, x.requirements)]
        if not extras:
            return None
        stack = [str(frame.f_globals.get("__name__")) for frame, _ in walk_stack(sys._getframe(1))]
        callers = [module for module in stack if module not in _IMPORT_MACHINERY]
        if not callers or not _is_within(callers[0], "pabbo"):
            return None
        for later in sys.meta_path[sys.meta_path.index(self) + 1 :]:
            if spec := later.find_spec(name, path, target):
                return spec
        error = MissingExtra(how_to_install(name, _wanted(extras, callers)))
        error.name = name
        raise error


def _wanted(extras: list[str], callers: list[str]) -> str:
    """The extra of the outermost caller, so that one command installs all that the call needs."""
    for caller in reversed(callers):
        for extra in extras:
            if any(_is_within(caller, module) for module in EXTRAS[extra].modules):
                return extra
    return extras[0]


def _is_within(module: str, package: str) -> bool:
    return f"{module}.".startswith(f"{package}.")
