"""Making a space from its definition: Python objects, a YAML or JSON file, or a stored study."""

import os
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, TypeAlias

from pabbo.errors import PabboError
from pabbo.files.documents import Padded, read_document
from pabbo.files.numerals import parse_number
from pabbo.files.text import FilePath, as_path, fold
from pabbo.space.items import Items
from pabbo.space.parameters import Choice, Float, Int, Parameter
from pabbo.space.product import Parameters

Space: TypeAlias = Parameters | Items
SpaceLike: TypeAlias = Space | Mapping[str, Any] | FilePath

_TYPES = {"float": "float", "real": "float", "int": "int", "integer": "int"}
_TYPES |= {"choice": "choice", "categorical": "choice"}
_KEYS = {"min": "low", "max": "high", "choices": "options", "values": "options"}
_SWITCH = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
_EXAMPLE = "{type: float, low: 0, high: 1} or {type: choice, options: [a, b]}"
_FIELDS = {"type", "low", "high", "log", "step", "options", "ordered", "when", *_KEYS}
_LONGEST_MESSAGE = 300


class SpaceFile(dict[str, Parameter]):
    """The parameters of a space file, which carry its constraints and its knowledge along."""

    constraints: tuple[str, ...] = ()
    knowledge: Mapping[str, Any] = {}


def make_space(space: SpaceLike) -> Space:
    """The space given as Items, as a dict of parameters, or as the name of a space file."""
    if isinstance(space, Parameters | Items):
        return space
    if isinstance(space, str | os.PathLike):
        return Parameters(read_space(space))
    if not isinstance(space, Mapping):
        raise PabboError(f"A space is a dict of parameters or Items, not a {type(space).__name__}.")
    return _parameters(_definitions(space))


def constraints_of(space: SpaceLike) -> tuple[str, ...]:
    """The texts under the key `constraints` of a space file, or of a dict. They are not parsed."""
    if isinstance(space, str | os.PathLike):
        space = read_space(space)
    if not isinstance(space, Mapping):
        return ()
    texts = list(space.constraints if isinstance(space, SpaceFile) else ())
    for name, entry in space.items():
        if _holds_constraints(name, entry):
            texts += [entry] if isinstance(entry, str) else entry or []
    for text in texts:
        if not isinstance(text, str):
            raise PabboError(f"A constraint is text, such as 'x + 2 * y <= 30', not {text!r}.")
    return tuple(texts)


def knowledge_of(space: SpaceLike) -> dict[str, Any]:
    """What a space file, or a dict, has under `start`, `reuse`, `prefer` and `exact`, unchecked."""
    if isinstance(space, str | os.PathLike):
        space = read_space(space)
    if not isinstance(space, Mapping):
        return {}
    known = dict(space.knowledge if isinstance(space, SpaceFile) else {})
    for name, entry in space.items():
        if entry is not None and _holds_knowledge(name, entry, space):
            known[fold(name)] = _setting(entry)
    if isinstance(start := known.get("start"), Mapping):
        parameters = make_space(space).parameters
        known["start"] = {name: _value(parameters.get(name), x) for name, x in start.items()}
    return known


def _definitions(entries: Mapping[str, Any]) -> dict[str, Any]:
    return {
        name: entry
        for name, entry in entries.items()
        if not _holds_constraints(name, entry) and not _holds_knowledge(name, entry, entries)
    }


def _holds_knowledge(name: object, entry: object, entries: Mapping[str, Any]) -> bool:
    """A parameter may have one of these names too. Whatever defines a parameter is one."""
    key = fold(str(name))
    if key not in ("start", "reuse", "prefer", "exact") or isinstance(entry, Parameter):
        return False
    if not isinstance(entry, Mapping):
        return True
    if key in ("reuse", "exact"):
        return False
    try:
        _parameter(key, entry)
    except PabboError:
        # Its keys tell a faulty definition from values for the other parameters.
        defining = any(fold(str(field)) in _FIELDS for field in entry)
        return not defining or any(field in entries for field in entry)
    return False


def _value(parameter: Parameter | None, value: Any) -> Any:
    """A value of the start or of a condition, read as the definition of its parameter was."""
    if not isinstance(parameter, Choice):
        return _setting(value)
    return value.text if isinstance(value, Padded) and value.text in parameter.options else value


def _holds_constraints(name: object, entry: object) -> bool:
    """A parameter may be called constraints too, but it is then neither a list nor a text."""
    listed = entry is None or isinstance(entry, str | list | tuple)
    return listed and fold(str(name)) in ("constraints", "constraint")


def restore_space(described: Mapping[str, Any]) -> Space:
    """The inverse of a space's `describe`."""
    if "parameters" in described:
        return make_space(described["parameters"])
    return Items.restore(described)


def read_space(path: FilePath, *, encoding: str | None = None) -> SpaceFile:
    """The parameters in a YAML or JSON file that maps each name to its definition.

    The result is a dict, whose attribute `constraints` has the texts under that key of the file.
    A study that is given it also takes the file's `start`, `reuse`, `prefer` and `exact`.
    """
    path = as_path(path)
    entries = read_document(path, encoding) or {}
    try:
        if not isinstance(entries, dict):
            raise PabboError(f"It must map each parameter's name to the likes of {_EXAMPLE}.")
        space = SpaceFile(_parameters(_definitions(entries)).parameters)
        space.constraints, space.knowledge = constraints_of(entries), knowledge_of(entries)
    except PabboError as error:
        message, half = str(error), _LONGEST_MESSAGE // 2
        if len(message) > _LONGEST_MESSAGE:  # it quotes a value, which may be of any length
            message = f"{message[:half]} ... {message[-half:]}"
        raise PabboError(f"{path}: {message}") from None
    return space


def _parameters(entries: Mapping[str, Any]) -> Parameters:
    """The values in a condition are read last, since that needs the parameter that it names."""
    parameters = {name: _parameter(name, entry) for name, entry in entries.items()}
    for name, entry in entries.items():
        if isinstance(entry, Mapping) and parameters[name].when:
            when = {
                other: [_value(parameters.get(other), x) for x in _as_list(values)]
                for other, values in _fields(entry)["when"].items()
            }
            parameters[name] = replace(parameters[name], when=when)
    return Parameters(parameters)


def _as_list(values: Any) -> list[Any]:
    return list(values) if isinstance(values, list | tuple | range | set) else [values]


def _fields(entry: Mapping[Any, Any]) -> dict[str, Any]:
    return {_KEYS.get(fold(str(key)), fold(str(key))): value for key, value in entry.items()}


def _parameter(name: str, entry: Any) -> Parameter:
    if isinstance(entry, Parameter):
        return entry
    try:
        if not isinstance(entry, Mapping):
            shown = "a list" if isinstance(entry, list) else repr(entry)
            raise PabboError(
                f"It must be a Float, Int or Choice, or the likes of {_EXAMPLE}, not {shown}."
            )
        if len(fields := _fields(entry)) < len(entry):
            raise PabboError(f"Two of the keys {list(entry)} mean the same.")
        return _from_fields(name, fields)
    except PabboError as error:
        raise PabboError(f"Parameter {name!r}: {error}") from None


def _from_fields(name: str, fields: dict[str, Any]) -> Parameter:
    named = fields.pop("type", "choice" if "options" in fields else "float")
    kind = _TYPES.get(fold(named)) if isinstance(named, str) else None
    if kind is None:
        raise PabboError(f"Its type is {named!r}, not float, int or choice.")
    needed = ["options"] if kind == "choice" else ["low", "high"]
    optional = ["ordered", "when"] if kind == "choice" else ["log", "step", "when"]
    if unknown := [key for key in fields if key not in needed + optional]:
        raise PabboError(
            f"Unknown key {unknown[0]!r}. A {kind} has {', '.join(needed + optional)}."
        )
    if absent := [key for key in needed if fields.get(key) is None]:
        raise PabboError(f"It has no {absent[0]!r}.")
    settings = {key: _setting(value) for key, value in fields.items() if value is not None}
    if kind == "choice":
        return Choice(**settings | {"options": _options(name, fields["options"])})
    return Float(**settings) if kind == "float" else Int(**settings)


def _options(name: str, options: Any) -> Any:
    """A last zero stays, as in version 3.10, unless it only pads an amount, as in 0.25, 0.50."""
    if not isinstance(options, list) or not any(isinstance(o, Padded) for o in options):
        return options
    amounts = "version" not in fold(str(name)) and _are_amounts(options)
    return [(float(o) if amounts else o.text) if isinstance(o, Padded) else o for o in options]


def _are_amounts(options: list[Any]) -> bool:
    if not all(isinstance(o, int | float) for o in options) or len(set(options)) < len(options):
        return False
    written = [getattr(option, "text", str(option)).partition(".") for option in options]
    versions = {(major, int(minor)) for major, _, minor in written if minor.isdigit()}
    if any((major, minor + 1) in versions for major, minor in versions):
        return False
    aligned = len({len(minor) for _, _, minor in written if minor}) == 1
    return aligned or (options == sorted(options) and options[0] < 1)


def _setting(value: Any) -> Any:
    """A bound or a switch, which may have been put in quotes."""
    if not isinstance(value, str):
        return value
    number = None if "," in value else parse_number(value.strip())
    return _SWITCH.get(fold(value), value) if number is None else number
