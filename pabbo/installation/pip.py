"""Commands for the user to paste, which change the environment that pabbo is running in."""

import os
import shlex
import shutil
import sys
from importlib.util import find_spec


def pip_command(verb: str, *requirements: str) -> str:
    """It names this very Python, since the `pip` on the user's path may be another's."""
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
