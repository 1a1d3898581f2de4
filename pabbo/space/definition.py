"""Making a space from its definition: Python objects, a YAML or JSON file, or a stored study."""

import json
import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeAlias

from pabbo.errors import PabboError
from pabbo.files.numerals import parse_number
from pabbo.files.text import (
    FilePath,
    as_path,
    fold,
    read_yaml_text,
    tidy,
)
from pabbo.space.items import Items
from pabbo.space.parameters import Choice, Float, Int, Parameter
from pabbo.space.product import Parameters
from pabbo.space.records import rows_of

Space: TypeAlias = Parameters | Items
SpaceLike: TypeAlias = Space | Mapping[str, Any] | FilePath

_TYPES = {"float": "float", "real": "float", "int": "int", "integer": "int"}
_TYPES |= {"choice": "choice", "categorical": "choice"}
_KEYS = {"min": "low", "max": "high", "choices": "options", "values": "options"}
_SWITCH = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
_EXAMPLE = "{type: float, low: 0, high: 1} or {type: choice, options: [a, b]}"
_PLAIN_NUMBER = re.compile(r"[+-]?(?:(?:0|[1-9]\d*)(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?$")


def make_space(space: SpaceLike) -> Space:
    """The space given as Items, as a dict of parameters, or as the name of a space file."""
    if isinstance(space, Parameters | Items):
        return space
    if isinstance(space, str | os.PathLike):
        return Parameters(read_space(space))
    if not isinstance(space, Mapping):
        raise PabboError(f"A space is a dict of parameters or Items, not a {type(space).__name__}.")
    return Parameters(
        {
            name: _parameter(name, entry) if isinstance(entry, Mapping) else entry
            for name, entry in space.items()
        }
    )


def restore_space(described: Mapping[str, Any]) -> Space:
    """The inverse of a space's `describe`."""
    if "parameters" in described:
        return make_space(described["parameters"])
    roles = {role: described[role] for role in ("id", "exclude", "categorical")}
    return Items(rows_of(described["items"]), **roles)


def check_same_space(space: Space, stored: Mapping[str, Any], path: object) -> None:
    """Refuse a space other than the one described in the study at `path`."""
    given = space.describe()
    if given == stored:
        return
    difference = "one is a table of items and the other is not"
    for part in given.keys() & stored.keys() & {"parameters", "items"}:
        names = [*given[part], *stored[part]]
        changed = [name for name in names if given[part].get(name) != stored[part].get(name)]
        difference = f"they differ in {changed[0]!r}" if changed else "the columns' roles differ"
    raise PabboError(f"{path} was made with another space: {difference}. Use a new file for it.")


def read_space(path: FilePath, *, encoding: str | None = None) -> dict[str, Parameter]:
    """The parameters in a YAML or JSON file that maps each name to its definition."""
    path = as_path(path)
    entries = _parse(read_yaml_text(path, encoding), path)
    try:
        if entries and not isinstance(entries, dict):
            raise PabboError(f"It must map each parameter's name to the likes of {_EXAMPLE}.")
        return Parameters({n: _parameter(n, e) for n, e in (entries or {}).items()}).parameters
    except PabboError as error:
        raise PabboError(f"{path}: {error}") from None


def _parse(text: str, path: Path) -> Any:
    import yaml

    def unique(pairs: list[tuple[Any, Any]]) -> dict[str, Any]:
        entries: dict[str, Any] = {}
        for key, value in pairs:
            if tidy(key) in entries:
                raise PabboError(f"{path} defines {key!r} twice.")
            entries[tidy(key)] = value
        return entries

    # Built from the nodes, since YAML 1.1 takes 1e-5 for text, `no` for false and 010 for 8.
    def build(node: yaml.Node, depth: int = 0) -> Any:
        if isinstance(node, yaml.ScalarNode):
            return node.value if node.style else _unquoted(node.value)
        if depth > 3:
            raise PabboError(f"{path}, line {node.start_mark.line + 1}, is nested too deeply.")
        if node not in built:  # an alias is built once, however often it is used
            if isinstance(node, yaml.SequenceNode):
                built[node] = [build(child, depth + 1) for child in node.value]
            else:
                own = unique([(str(k.value), build(v, depth + 1)) for k, v in node.value])
                built[node] = own.pop("<<") | own if isinstance(own.get("<<"), dict) else own
        return built[node]

    built: dict[yaml.Node, Any] = {}
    try:
        try:
            return json.loads(text, object_pairs_hook=unique)
        except json.JSONDecodeError:
            root = yaml.compose(text, Loader=yaml.SafeLoader)
            return root and build(root)
    except (yaml.YAMLError, RecursionError) as error:
        mark = getattr(error, "problem_mark", None)
        where = f", line {mark.line + 1}," if mark else ""
        problem = getattr(error, "problem", error)
        raise PabboError(f"{path}{where} is not valid YAML or JSON: {problem}.") from None


def _unquoted(text: str) -> Any:
    if _PLAIN_NUMBER.match(text):
        return number if (number := parse_number(text)) is not None else text
    return {"true": True, "false": False, "null": None, "~": None, "": None}.get(text.lower(), text)


def _parameter(name: str, entry: Any) -> Parameter:
    try:
        if not isinstance(entry, Mapping):
            shown = "a list" if isinstance(entry, list) else repr(entry)
            raise PabboError(f"Expected the likes of {_EXAMPLE}, not {shown}.")
        fields = {_KEYS.get(fold(str(key)), fold(str(key))): value for key, value in entry.items()}
        if len(fields) < len(entry):
            raise PabboError(f"Two of the keys {list(entry)} mean the same.")
        return _from_fields(fields)
    except PabboError as error:
        raise PabboError(f"Parameter {name!r}: {error}") from None


def _from_fields(fields: dict[str, Any]) -> Parameter:
    named = fields.pop("type", "choice" if "options" in fields else "float")
    kind = _TYPES.get(fold(named)) if isinstance(named, str) else None
    if kind is None:
        raise PabboError(f"Its type is {named!r}, not float, int or choice.")
    needed, optional = (["options"], []) if kind == "choice" else (["low", "high"], ["log", "step"])
    if unknown := [key for key in fields if key not in needed + optional]:
        raise PabboError(
            f"Unknown key {unknown[0]!r}. A {kind} has {', '.join(needed + optional)}."
        )
    if absent := [key for key in needed if fields.get(key) is None]:
        raise PabboError(f"It has no {absent[0]!r}.")
    if kind == "choice":
        return Choice(fields["options"])
    settings = {key: _setting(value) for key, value in fields.items() if value is not None}
    return Float(**settings) if kind == "float" else Int(**settings)


def _setting(value: Any) -> Any:
    """A bound or a switch, which may have been put in quotes."""
    if not isinstance(value, str):
        return value
    number = None if "," in value else parse_number(value.strip())
    return _SWITCH.get(fold(value), value) if number is None else number
