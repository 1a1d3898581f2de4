"""Finding the label that a cell spells: exactly, or as a spreadsheet, a person or a tool has it."""

import re
from collections import defaultdict
from collections.abc import Iterable
from functools import cached_property
from typing import Generic, NamedTuple, TypeVar
from urllib.parse import unquote

from pabbo.files.numerals import loosely
from pabbo.files.text import fold, tidy

Label = TypeVar("Label")

MOST_WORDS = 12
"""No longer label is looked for inside a heading."""

_ADDRESS_TAIL = re.compile(r"[?#].*")
_EXTENSION = re.compile(r"\.[a-z][a-z0-9]{1,4}$")
_TOKEN = re.compile(r"[^\W_]+")


class Mention(NamedTuple):
    """A label among the tokens of a text, from `start` up to `end`."""

    label: str
    start: int
    end: int


class Labels(Generic[Label]):
    """The ids of some items, or the options of a choice."""

    def __init__(self, labels: Iterable[Label]) -> None:
        self._exact = {"" if label is None else tidy(str(label)): label for label in labels}
        self._found: dict[str, list[Label]] = {}

    def __contains__(self, cell: str) -> bool:
        return len(self.fitting(cell)) == 1

    def fitting(self, cell: str) -> list[Label]:
        """The labels that `cell` may spell. It names one only if there is no other."""
        if cell not in self._found:
            exact = [self._exact[cell]] if cell in self._exact else []
            self._found[cell] = exact or self._loose.get(loosely(cell)) or self._by_path(cell)
        return self._found[cell]

    def mentions(self, text: str) -> list[Mention]:
        """The labels that a heading such as "Alder or Birch?" names. The longest one wins."""
        found: list[Mention] = []
        parts = tokens(text)
        for start in range(len(parts)):
            if not found or start >= found[-1].end:
                ends = range(min(start + MOST_WORDS, len(parts)), start, -1)
                named = ((self._by_tokens.get(_phrase(parts[start:end])), end) for end in ends)
                found += [Mention(label, start, end) for label, end in named if label][:1]
        return found

    def _by_path(self, cell: str) -> list[Label]:
        """A file's path may have more folders before it than the label has, or fewer."""
        if not (path := path_parts(cell)):
            return []
        named = self._by_file_name.get(path[-1], [])
        ending = [(len(own), label) for own, label in named if path[-len(own) :] == own]
        if ending:
            longest = max(length for length, _ in ending)
            return [label for length, label in ending if length == longest]
        return [label for own, label in named if own[-len(path) :] == path]

    @cached_property
    def _loose(self) -> dict[object, list[Label]]:
        loose: dict[object, list[Label]] = defaultdict(list)
        for label in self._exact.values():
            loose[loosely(str(label))].append(label)
        return loose

    @cached_property
    def _by_file_name(self) -> dict[str, list[tuple[tuple[str, ...], Label]]]:
        named = defaultdict(list)
        for text, label in self._exact.items():
            if path := path_parts(text):
                named[path[-1]].append((path, label))
        return named

    @cached_property
    def _by_tokens(self) -> dict[str, str]:
        """A phrase that several labels share names none."""
        texts: dict[str, str] = {}
        for text in self._exact:
            phrase = _phrase(tokens(text))
            texts[phrase] = "" if phrase in texts else text
        return texts


def tokens(text: str) -> list[str]:
    return _TOKEN.findall(text)


def path_parts(text: str) -> tuple[str, ...]:
    """The folders and the name of a file's path or address. Nothing if it is no file's."""
    if "://" in text:
        text = _ADDRESS_TAIL.sub("", text)
    parts = tuple(p for p in re.split(r"[/\\]", fold(unquote(text))) if p not in ("", ".", ".."))
    return parts if parts and _EXTENSION.search(parts[-1]) else ()


def _phrase(parts: list[str]) -> str:
    """Letter case tells the item A from the word "a"."""
    phrase = " ".join(parts)
    return fold(phrase) if len(phrase) > 2 else phrase
