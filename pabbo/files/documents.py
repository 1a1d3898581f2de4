"""Small YAML and JSON files, read as the person who typed them meant."""

import json
import re
from pathlib import Path
from typing import Any, Self

from pabbo.errors import PabboError
from pabbo.files.numerals import parse_number
from pabbo.files.text import MEGABYTE, read_yaml_text, tidy

MAX_DEPTH = 3
MAX_EXPANDED = 2 * MEGABYTE
"""How large a document may be with each alias spelled out, in characters."""
_NODE_SIZE = 16
"""What each value adds to that beside its text, so that empty ones count too."""

_PLAIN_NUMBER = re.compile(r"[+-]?(?:(?:0|[1-9]\d*)(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?$")
_PADDED = re.compile(r"\d+\.\d+0")
_HASH_FOR_VALUE = re.compile(r"[ \t]+(#[^\s#]\S*)")
_HASH_IN_LIST = re.compile(r"[\[,]\s*(#[0-9a-fA-F]{3,8}\b|#[^\s#,\]]+(?=[,\]]))")
_JSON_COMMENT = re.compile(r"(?m)^[ \t]*//.*$")
_CONSTANTS = {"true": True, "false": False, "null": None, "~": None, "": None}


class Padded(float):
    """A number written with a last zero that it does not need, which in 3.10 may matter."""

    text: str

    def __new__(cls, text: str) -> Self:
        number = super().__new__(cls, text)
        number.text = text
        return number


def read_document(path: Path, encoding: str | None = None) -> Any:
    """The dicts, lists and plain values in a file. Nothing in it is run."""
    import yaml

    text = read_yaml_text(path, encoding)
    builder = _Builder(text, path)
    try:
        try:
            return json.loads(
                _JSON_COMMENT.sub("", text),
                object_pairs_hook=builder.unique,
                parse_float=_scalar,
                parse_int=_scalar,
            )
        except json.JSONDecodeError:
            root = yaml.compose(text, Loader=yaml.SafeLoader)
            return root and builder.build(root)[0]
    except (yaml.YAMLError, RecursionError) as error:
        mark = getattr(error, "problem_mark", None)
        where = f", line {mark.line + 1}," if mark else ""
        problem = str(getattr(error, "problem", error))[:200]
        hint = f" {_quote_it(found[1])}" if (found := _HASH_IN_LIST.search(text)) else ""
        raise PabboError(f"{path}{where} is not valid YAML or JSON: {problem}.{hint}") from None


def _scalar(text: str) -> Any:
    if not _PLAIN_NUMBER.match(text):
        return _CONSTANTS.get(text.lower(), text)
    if (number := parse_number(text)) is None:
        return text
    return Padded(text) if _PADDED.fullmatch(text) else number


def _quote_it(value: str) -> str:
    return f'A # starts a comment. If {value[:40]} is a value, quote it: "{value[:40]}".'


class _Builder:
    """Builds from YAML's nodes, since YAML 1.1 takes 1e-5 for text, `no` for false, 010 for 8."""

    def __init__(self, text: str, path: Path) -> None:
        self._text, self._path = text, path
        self._built: dict[object, tuple[Any, int]] = {}

    def unique(self, pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        entries: dict[str, Any] = {}
        for key, value in pairs:
            if tidy(key) in entries:
                raise PabboError(f"{self._path} defines {key[:100]!r} twice.")
            entries[tidy(key)] = value
        return entries

    def build(self, node: Any, depth: int = 0) -> tuple[Any, int]:
        """A node's value and its size. An alias is built once, however often it is used."""
        if node not in self._built:
            if node.id == "scalar":
                self._built[node] = self._leaf(node), len(node.value) + _NODE_SIZE
            elif depth > MAX_DEPTH:
                raise self._error(node, "This is nested too deeply.")
            else:
                self._built[node] = self._collection(node, depth)
        return self._built[node]

    def _leaf(self, node: Any) -> Any:
        if node.style:
            return node.value
        if not node.value and (lost := _HASH_FOR_VALUE.match(self._text, node.end_mark.index)):
            raise self._error(node, _quote_it(lost[1]))
        return _scalar(node.value)

    def _collection(self, node: Any, depth: int) -> tuple[Any, int]:
        keys, children = [], node.value
        if node.id == "mapping":
            keys, children = [key for key, _ in children], [child for _, child in children]
            if any(key.id != "scalar" for key in keys):
                raise self._error(node, "A name must be plain text, not a list or a mapping.")
        elif node.flow_style:
            self._check_gaps(node)
        built = [self.build(child, depth + 1) for child in children]
        values = [value for value, _ in built]
        size = _NODE_SIZE + sum(size for _, size in built) + sum(len(key.value) for key in keys)
        if size > MAX_EXPANDED:
            raise self._error(node, "With its aliases spelled out, it is too large.")
        if node.id == "sequence":
            return values, size
        own = self.unique([(key.value, value) for key, value in zip(keys, values, strict=True)])
        return own.pop("<<") | own if isinstance(own.get("<<"), dict) else own, size

    def _check_gaps(self, node: Any) -> None:
        """In a list in brackets, a value that begins with # would vanish as a comment."""
        start = node.start_mark.index
        marks = [(child.start_mark.index, child.end_mark.index) for child in node.value]
        for end, after in [*marks, (node.end_mark.index, 0)]:
            if end >= start:  # an alias has the marks of its anchor
                if lost := _HASH_IN_LIST.search(self._text, start, end):
                    raise self._error(node, _quote_it(lost[1]))
                start = after

    def _error(self, node: Any, problem: str) -> PabboError:
        return PabboError(f"{self._path}, line {node.start_mark.line + 1}: {problem}")
