"""Showing options in a terminal, where a user's text must stay text."""

import io
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from rich import box
from rich.console import Console
from rich.table import Table

from pabbo.errors import PabboError
from pabbo.files.text import printable
from pabbo.space import Items, Option, Space
from pabbo.study import Duel

PIPE_WIDTH = 200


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


def cell(value: object) -> str:
    if value is None:
        return "-"
    return f"{value:.15g}" if isinstance(value, float) else printable(value)


def label(space: Space, option: Option) -> str:
    """An option on one line: an item's id, or else every value."""
    if isinstance(space, Items):
        return cell(option[space.id])
    return ", ".join(f"{cell(name)} {cell(value)}" for name, value in option.items())


def plain_table(*headers: str) -> Table:
    """A table that wraps long cells, since a cut one might hide the difference that matters."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False)
    for header in headers:
        table.add_column(header, overflow="fold")
    return table


def side_by_side(duel: Duel, ascii_only: bool) -> Table:
    """Both options, with a sign between the values that differ."""
    table = plain_table("", "A", "", "B")
    for name, first in duel.a.items():
        second = duel.b[name]
        if first == second:
            sign = ""
        elif {type(first), type(second)} <= {int, float}:
            sign = "<" if first < second else ">"
        else:
            sign = "!=" if ascii_only else "≠"
        table.add_row(cell(name), cell(first), sign, cell(second), style="bold" if sign else "dim")
    return table
