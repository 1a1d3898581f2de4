"""Write docs/reference.md from the public names' signatures and docstrings.

python -m benchmarks.reference_page
"""

import inspect
import re
from collections.abc import Iterator
from dataclasses import is_dataclass
from pathlib import Path
from typing import Any

import pabbo
from pabbo import strategy
from pabbo.problems import DuelProblem
from pabbo.study import Progress

PAGE = Path(__file__).parents[1] / "docs" / "reference.md"
NAMES = """Study Duel Gallery Comparison Ranked Float Int Choice Items read_space serve OutcomeStudy
AttributeStudy ExpertSearch PabboError"""
FOR_METHODS = """Strategy RecommendsUntried ProposesGalleries EstimatesRegret Setting Domain History
Prediction"""


def call(name: str, function: Any) -> str:
    """The signature, without annotations or `self`."""
    given = inspect.signature(function).parameters.values()
    bare = [each.replace(annotation=each.empty) for each in given if each.name != "self"]
    return f"{name}{inspect.Signature(bare)}".replace("Ellipsis", "...")


def describe(thing: Any) -> Iterator[str]:
    name, summary = thing.__name__, inspect.cleandoc(thing.__doc__ or "")
    yield f"### {name}\n"
    if not getattr(thing, "_is_protocol", False) and thing is not pabbo.PabboError:
        yield f"`{call(name, thing)}`\n"
    if not (is_dataclass(thing) and summary.startswith(f"{name}(")):
        yield f"{summary}\n"
    members = inspect.getmembers(thing) if inspect.isclass(thing) else []
    for member, value in members:
        owner = getattr(getattr(value, "fget", value), "__module__", None) or ""
        if not member.startswith("_") and owner.startswith("pabbo") and not hidden(thing, member):
            title = member if isinstance(value, property) else call(member, value)
            text = re.sub(r"\s+", " ", inspect.getdoc(value) or "")
            yield f"- `{title}`" + (f": {text}" if text else "")
    yield ""


def hidden(thing: Any, member: str) -> bool:
    """A parameter's methods, and most of a table's, serve the encoding."""
    inner = (pabbo.Float, pabbo.Int, pabbo.Choice, pabbo.Items)
    return thing in inner and member != "from_csv"


def page() -> str:
    parts = {
        "`pabbo`": [*(getattr(pabbo, name) for name in NAMES.split()), Progress],
        "`pabbo.strategy`": [getattr(strategy, name) for name in FOR_METHODS.split()],
        "`pabbo.problems`": [DuelProblem],
    }
    lines = [
        "# Reference\n",
        "Written from the docstrings by `python -m benchmarks.reference_page`.\n",
    ]
    for title, things in parts.items():
        lines += [f"## {title}\n", *(line for thing in things for line in describe(thing))]
    return re.sub(r"\n{3,}", "\n\n", "\n".join(lines)).strip() + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), "utf-8")
