"""The YAML files of settings that `pabbo train` and `pabbo evaluate` take."""

import re
from collections.abc import Collection, Iterable
from difflib import get_close_matches
from pathlib import Path
from typing import Any

import yaml

from pabbo.errors import PabboError
from pabbo.files.text import read_yaml_text


class _Loader(yaml.SafeLoader):
    """Reads 1e-3 as a number, and refuses a repeated key where PyYAML would drop the first."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        keys = [key.value for key, _ in node.value]
        for place, key in enumerate(keys):
            if key in keys[:place]:
                line = node.value[place][0].start_mark.line + 1
                raise yaml.YAMLError(f"line {line} sets {key} a second time.")
        return super().construct_mapping(node, deep)


_Loader.add_implicit_resolver(
    "tag:yaml.org,2002:float", re.compile(r"[+-]?\d+\.?\d*[eE][+-]?\d+$"), list("+-0123456789")
)


def read_settings(path: Path, what: str) -> dict[str, Any]:
    """The mapping in a file, which messages call a `what`. An empty file sets nothing."""
    try:
        content = yaml.load(read_yaml_text(path), _Loader) or {}
    except yaml.YAMLError as error:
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
