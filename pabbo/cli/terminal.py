"""Showing options in a terminal, where a user's text must stay text."""

import io
import math
import shlex
import subprocess
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table

from pabbo.errors import PabboError
from pabbo.files.text import printable
from pabbo.space import Items, Option, Space
from pabbo.space.parameters import Range

PIPE_WIDTH = 200
DIGITS = 4


@contextmanager
def open_console() -> Iterator[Console]:
    """A console that obeys no markup. Meanwhile warnings and errors are single, inert lines."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    width = None if sys.stdout.isatty() else PIPE_WIDTH
    with warnings.catch_warnings():
        warnings.showwarning = lambda message, *_, **__: print(printable(message), file=sys.stderr)
        try:
            yield Console(markup=False, emoji=False, highlight=False, width=width)
        except PabboError as error:
            raise PabboError(printable(error)) from error


def command_line(words: list[str]) -> str:
    """A command to paste into this system's shell."""
    return printable(
        subprocess.list2cmdline(words) if sys.platform == "win32" else shlex.join(words)
    )


def cell(value: object) -> str:
    if value is None:
        return "-"
    return f"{value:.15g}" if isinstance(value, float) else printable(value)


def label(space: Space, option: Option) -> str:
    """An option on one line: an item's id, or else every value."""
    if isinstance(space, Items):
        return cell(option[space.id])
    return ", ".join(f"{cell(name)} {cells(space, name, [x])[0]}" for name, x in option.items())


def cells(space: Space, name: str, values: list[Any]) -> list[str]:
    """A continuous parameter's values are cut short, but never so far that two look equal."""
    parameter = None if isinstance(space, Items) else space.parameters.get(name)
    if not isinstance(parameter, Range) or parameter.count is not None:
        return [cell(value) for value in values]
    largest, width = max(*map(abs, values), 1e-300), parameter.high - parameter.low or 1
    # Whole digits all stay, and those that the entire range shares do not count.
    whole, shared = math.log10(largest) + 1, math.log10(largest) - math.log10(width)
    for digits in range(min(max(DIGITS + max(int(shared), 0), int(whole)), 17), 18):
        texts = [f"{value:.{digits}g}" for value in values]
        if len(set(texts)) == len(set(values)):
            break
    return texts


def plain_table(*headers: str) -> Table:
    """A table that wraps long cells, since a cut one might hide the difference that matters."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False)
    for header in headers:
        table.add_column(header, overflow="fold")
    return table


def side_by_side(space: Space, options: list[Option], names: list[str], ascii_only: bool) -> Table:
    """A column for each option. In a duel, a sign stands between the values that differ.

    A parameter that does not apply to an option has a blank cell, and no row if it applies to none.
    """
    headers = [name.upper() for name in names]
    table = plain_table("", *([headers[0], "", headers[1]] if len(options) == 2 else headers))
    for name in options[0] if isinstance(space, Items) else space.parameters:
        if not (values := [option[name] for option in options if name in option]):
            continue
        filled = iter(cells(space, name, values))
        texts = [next(filled) if name in option else "" for option in options]
        differ = len(set(values)) > 1 or len(values) < len(options)
        if len(options) == 2:
            texts.insert(1, _sign(values[0], values[1], ascii_only) if len(set(values)) > 1 else "")
        table.add_row(cell(name), *texts, style="bold" if differ else "dim")
    return table


def _sign(first: Any, second: Any, ascii_only: bool) -> str:
    if {type(first), type(second)} <= {int, float}:
        return "<" if first < second else ">"
    return "!=" if ascii_only else "≠"
