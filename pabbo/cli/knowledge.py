"""The flags of `pabbo ask` and `pabbo serve` for what the user already knows."""

import argparse
import json
from typing import Any

from pabbo.errors import PabboError
from pabbo.space import Items, SpaceLike


def add_knowledge_flags(parser: argparse.ArgumentParser) -> None:
    known, switch = parser.add_argument_group("what you know"), argparse.BooleanOptionalAction
    known.add_argument("--start", metavar="JSON", help="the setting in use, or an item's id")
    known.add_argument("--reuse", action=switch, help="at most one new option in each question")
    known.add_argument(
        "--prefer", nargs="+", action="extend", metavar="NAME=low", help="or NAME=high: a belief"
    )
    known.add_argument("--exact", action=switch, help="the judge never errs")
    known.add_argument("--facts", metavar="JSON", help="about the person, for a specialist")


def given_knowledge(flags: argparse.Namespace, space: SpaceLike) -> dict[str, Any]:
    """The arguments of `Study` that the flags stand for."""
    start = None if flags.start is None else _start(flags.start, space)
    prefer = None if flags.prefer is None else _directions(flags.prefer)
    facts = None if flags.facts is None else _parsed(flags.facts, "--facts")
    switches = {"reuse": flags.reuse, "exact": flags.exact}
    return {"start": start, "prefer": prefer, "facts": facts, **switches}


def _start(text: str, space: SpaceLike) -> Any:
    if isinstance(space, Items) and not text.lstrip().startswith(("{", '"')):
        return text  # An id such as 007 is not a number.
    return _parsed(text, "--start")


def _parsed(text: str, flag: str) -> Any:
    try:
        value = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise PabboError(
            f"{flag} is not valid JSON: {error}. Write it as {flag} '{{\"level\": 0.5}}'."
        ) from None
    return text if value is None else value


def _directions(texts: list[str]) -> dict[str, str]:
    directions: dict[str, str] = {}
    for text in texts:
        name, equals, word = (part.strip() for part in text.rpartition("="))
        if not equals:
            raise PabboError(f"--prefer takes NAME=low or NAME=high, not {text!r}.")
        if directions.setdefault(name, word) != word:
            raise PabboError(f"--prefer gives {name!r} two directions.")
    return directions
