"""The tables that set each paper's claims beside the published runs."""

from collections.abc import Callable

TABLES: dict[str, Callable[[], str]] = {}
