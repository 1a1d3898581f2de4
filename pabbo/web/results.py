"""What the results page shows, as a function of the study alone."""

from collections import Counter
from dataclasses import asdict
from typing import Any, TypeAlias

from pabbo.space import Option
from pabbo.study import Ranked, Rater, Study
from pabbo.study.hosting import left_out, questions_answered, start_of
from pabbo.web.charts import charts, own_inputs

Json: TypeAlias = dict[str, Any]

ROWS = (15, 150, 2_000)
"""The rows of the ranking that the page starts with, and that it shows when asked for more."""
FEWEST_RATERS = 100
"""The table of raters starts longer, since its owner looks for those who are missing."""
FAVOURITES = 3
"""How many of a camp's leading options are shown."""


def best(study: Study) -> Option | None:
    return study.best() if study.answered else None


def own_best(study: Study, rater: str | None) -> Json | None:
    """The best option of one rater, where each seeks their own."""
    has_one = study.goal == "personal" and rater is not None and rater in study.raters
    return {"option": study.best(rater=rater)} if has_one else None


def report(study: Study, rows: int, quota: int | None = None) -> Json:
    """Everything on the page, with the first `rows` of each table."""
    summary = asdict(study.progress()) | {
        "budget": study.budget,
        "exhausted": study.exhausted,
        "goal": study.goal,
        "best": (winner := best(study)),
        "left_out": [{"option": option, "reason": reason} for option, reason in left_out(study)],
    }
    if winner is None:
        lists = ("ranking", "inputs", "rules", "raters", "camps")
        return summary | {name: [] for name in lists} | {"untried": None}
    ranking, untried, raters = study.ranking(), study.best(untried=True), study.panel()
    if all(row.option != winner for row in ranking):  # all that were compared have been dropped
        ranking = study.ranking([winner, *(row.option for row in ranking)])
    listed = ((n, row) for n, row in enumerate(ranking, 1) if n <= rows or row.option == winner)
    return summary | {
        "ranking": [_row(study, place, row, winner) for place, row in listed],
        "ranked": len(ranking),
        "disagreement": _disagreement(study, ranking, winner),
        "best_is_start": winner == start_of(study),
        "untried": None if untried == winner else {"option": untried},
        "raters": [_rater(study, row, quota) for row in raters[: max(rows, FEWEST_RATERS)]],
        "rater_count": len(raters),
        "camps": _camps(study, raters),
        "inputs": charts(study, ranking, winner),
        "rules": _rules(study),
    }


def _row(study: Study, place: int, row: Ranked, winner: Option) -> Json:
    return {
        "place": place,
        "option": row.option,
        "utility": row.utility,
        "deviation": row.deviation,
        "low": row.low,
        "high": row.high,
        "shown": row.shown,
        "best": row.option == winner,
        "chance": study.prob(row.option, winner),
    }


def _disagreement(study: Study, ranking: list[Ranked], winner: Option) -> str | None:
    """Why the best option is not at the top of the ranking, if it is not."""
    if (top := ranking[0].option) == winner:
        return None
    place = next(n for n, row in enumerate(ranking, 1) if row.option == winner)
    if not ranking[0].shown:
        reason = (
            "The best is chosen among the options that were compared. The one in first place was "
            "not, so its utility is only a guess."
        )
    elif winner == start_of(study):
        reason = "It is the setting in use, which stays the best until another clearly beats it."
    else:
        reason = (
            "The ranking goes by estimated utility alone, while the method's choice of the best "
            "also goes by who beat whom. The option in first place would beat it with a chance of "
            f"{study.prob(top, winner):.0%}."
        )
    return f"The best so far is in place {place:,} of the ranking. {reason}"


def _rater(study: Study, row: Rater, quota: int | None) -> Json:
    given = questions_answered(study, row.rater) if quota else None
    return asdict(row) | {"towards_quota": given, "best": own_best(study, row.rater)}


def _camps(study: Study, raters: list[Rater]) -> list[Json]:
    sizes = Counter(row.camp for row in raters if row.camp)
    return [
        {
            "camp": camp,
            "raters": size,
            "favourites": [{"option": row.option} for row in study.ranking(camp=camp)[:FAVOURITES]],
        }
        for camp, size in sorted(sizes.items())
    ]


def _rules(study: Study) -> list[Json]:
    if not own_inputs(study):
        return []
    rules = study.explain().rules
    return [
        {"text": rule.text, "chance": rule.chance, "wins": rule.wins, "losses": rule.losses}
        for rule in (rules if len(rules) > 1 else [])
    ]
