"""Where the answers of `pabbo ask` come from: a keyboard or a pipe."""

import re
import sys
from collections.abc import Collection

import readchar

from pabbo.errors import PabboError
from pabbo.files.text import fold

COMMANDS = ("a", "b", "tie", "skip", "continue", "undo", "quit")
_WORDS = {spelling: command for command in COMMANDS for spelling in (command, command[0])}
_KEYS = _WORDS | {readchar.key.LEFT: "a", readchar.key.RIGHT: "b", readchar.key.CTRL_D: "quit"}
ESC = readchar.key.ESC


class Keyboard:
    """One key a command. Other keys do nothing."""

    def read(self, allowed: Collection[str]) -> str:
        while key := _next_key():
            if (command := _KEYS.get(key) or _KEYS.get(key.lower(), key)) in allowed:
                return command
        return "quit"


class Pipe:
    """One command a line. An unknown one is an error, lest later answers meet the wrong duels."""

    def __init__(self) -> None:
        self._lines = enumerate(iter(lambda: sys.stdin.buffer.readline(1000), b""), start=1)

    def read(self, allowed: Collection[str]) -> str:
        """A line may also rank a gallery's options, as in "3 1"."""
        for number, line in self._lines:
            # Commands are ASCII, so this also undoes PowerShell's UTF-16 and byte-order marks.
            bare = line.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe").decode(errors="replace")
            places = re.findall(r"[^\s,;>]+", bare)
            if places and all(place.isdigit() and place in allowed for place in places):
                return " ".join(places)
            if word := fold(bare):
                if _WORDS.get(word) not in allowed:
                    raise PabboError(
                        f"Unknown answer {word!r} on line {number}. Use {', '.join(allowed)}. "
                        "The earlier answers are saved."
                    )
                return _WORDS[word]
        return "quit"


def _next_key() -> str:
    """Esc also starts an arrow's code, so readchar joins it to whichever key comes next."""
    key = readchar.readkey()
    while key == ESC + ESC:
        key = ESC + readchar.readchar()
        key += readchar.readchar() if key[1:] in ("[", "O") else ""
    return key.removeprefix(ESC) if len(key) == 2 else key
