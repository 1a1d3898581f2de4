"""The YAML files of settings that `pabbo train` and `pabbo evaluate` take."""

from collections.abc import Collection, Iterable
from difflib import get_close_matches
from pathlib import Path
from typing import Any

import yaml

from pabbo.errors import PabboError


def read_settings(path: Path, what: str) -> dict[str, Any]:
    """The mapping in a file, which messages call a `what`. An empty file sets nothing."""
    try:
        content = yaml.safe_load(path.read_bytes()) or {}
    except (OSError, yaml.YAMLError) as error:
        raise PabboError(f"Cannot read the {what} {path}: {error}") from None
    if not isinstance(content, dict):
        raise PabboError(f"The {what} {path} must be a YAML mapping of settings to values.")
    return content


def refuse_unknown(names: Iterable[object], known: Collection[str], path: Path, what: str) -> None:
    for name in names:
        if name not in known:
            close = get_close_matches(str(name), known, n=1)
            hint = f"Did you mean {close[0]}?" if close else "--help lists the settings."
            raise PabboError(f"The {what} {path} has an unknown setting, {name}. {hint}")
