"""What the results page shows and offers to download. Each is a function of the study alone."""

import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeAlias

from pabbo.space import Option
from pabbo.study import Ranked, Study
from pabbo.web.charts import charts, own_inputs

Json: TypeAlias = dict[str, Any]

FIRST_ROWS, MOST_ROWS = 100, 2_000
"""The rows of the ranking that the page starts with, and the most that it shows when asked."""
NINETY_PERCENT = 1.645
"""A normal distribution has 90% of its mass within this many standard deviations of its mean."""

TABLES: dict[str, Callable[[Study, Path], None]] = {
    "answers.csv": Study.export_csv,
    "ranking.csv": Study.export_scores,
}
"""The downloads, each with the function that writes it."""


def best(study: Study) -> Option | None:
    return study.best() if study.answered else None


def table(study: Study, name: str) -> bytes:
    with tempfile.TemporaryDirectory() as folder:
        TABLES[name](study, file := Path(folder, name))
        return file.read_bytes()


def report(study: Study, rows: int) -> Json:
    """Everything on the page, with the first `rows` of the ranking and that of the best option."""
    summary = {
        "answers": study.answered,
        "budget": study.budget,
        "exhausted": study.exhausted,
        "settled": study.settled,
        "best": (winner := best(study)),
    }
    if winner is None:
        return summary | {"ranking": [], "untried": None, "inputs": [], "rules": []}
    ranking, untried = study.ranking(), study.best(untried=True)
    if all(row.option != winner for row in ranking):  # all that were compared have been dropped
        ranking = study.ranking([winner])
    listed = ((n, row) for n, row in enumerate(ranking, 1) if n <= rows or row.option == winner)
    return summary | {
        "ranking": [_row(study, place, row, winner) for place, row in listed],
        "ranked": len(ranking),
        "disagreement": _disagreement(study, ranking, winner),
        "untried": None if untried == winner else {"option": untried},
        "inputs": charts(study, ranking, winner),
        "rules": _rules(study, winner),
    }


def _row(study: Study, place: int, row: Ranked, winner: Option) -> Json:
    return {
        "place": place,
        "option": row.option,
        "utility": row.utility,
        "deviation": row.deviation,
        "low": row.utility - NINETY_PERCENT * row.deviation,
        "high": row.utility + NINETY_PERCENT * row.deviation,
        "best": row.option == winner,
        "chance": study.prob(row.option, winner),
    }


def _disagreement(study: Study, ranking: list[Ranked], winner: Option) -> str | None:
    """Why the best option is not at the top of the ranking, if it is not."""
    if (top := ranking[0].option) == winner:
        return None
    place = next(n for n, row in enumerate(ranking, 1) if row.option == winner)
    opening = f"The best so far is in place {place:,} of the ranking."
    if not any(top in (each.a, each.b) for each in study.history):
        return (
            f"{opening} The best is chosen among the options that were compared, and nobody has "
            "seen the one in first place: its utility is a guess."
        )
    return (
        f"{opening} The ranking goes by estimated utility alone, and the best is the method's own "
        "recommendation, which also weighs how certain each estimate is. The option in first "
        f"place would beat it with a chance of {study.prob(top, winner):.0%}."
    )


def _rules(study: Study, best: Option) -> list[Json]:
    if not own_inputs(study, best):
        return []
    rules = study.explain().rules
    return [
        {"text": rule.text, "chance": rule.chance, "wins": rule.wins, "losses": rule.losses}
        for rule in (rules if len(rules) > 1 else [])
    ]
