"""The one place that says which model asks the questions, and which one gives the results."""

from typing import Literal, NamedTuple, TypeAlias, get_args

from pabbo.errors import PabboError
from pabbo.strategy import Domain, Setting
from pabbo.study.method import StoredMethod

Goal: TypeAlias = Literal["best", "personal", "ranking"]
GOALS: tuple[Goal, ...] = get_args(Goal)

POPULATION = "population"
GENERAL_ARCHITECTURE = "compass"
LONGEST_TABLE, LONGEST_BOX = 256, 1_024
"""Past so many comparisons, the population model, whose cost is linear, gives results as good as
the general policy's, and takes over."""
MOST_TOLD, MOST_TOLD_TO_GENERAL = 2_000, 512
"""A strategy is told a selection of a longer history. Past the first number, no other strategy
gives the results."""


class Models(NamedTuple):
    asking: str
    answering: str


def choose_models(
    method: StoredMethod,
    setting: Setting,
    goal: Goal = "best",
    *,
    panel: bool = False,
    comparisons: int = 0,
    own_search: bool = False,
) -> Models:
    """Return the models for a task. The same weights get the same ones, however they were named.

    `panel` says that several people answer. `own_search` says that the results are for one of
    them, who has been searching for their own best option and has given these `comparisons`.
    """
    table, policy = setting.domain.is_table, method.architecture is not None
    general = method.architecture == GENERAL_ARCHITECTURE
    long = comparisons > ((LONGEST_TABLE if table else LONGEST_BOX) if general else MOST_TOLD)
    alone = goal == "best" and not panel and not long
    if goal == "ranking":  # A policy is trained to find the best option, and not the order of all.
        gives_way = policy
    else:  # In a table, other people's answers tell more than the general policy's prior does.
        gives_way = general and table and (not alone or bool(setting.earlier))
    if gives_way:
        return Models(POPULATION, POPULATION)
    # The population model would weigh options far from any that this rater's own search has seen.
    answers_too = alone or (own_search and policy and not long)
    return Models(method.name, method.name if answers_too else POPULATION)


def most_told(method: StoredMethod) -> int:
    return MOST_TOLD_TO_GENERAL if method.architecture == GENERAL_ARCHITECTURE else MOST_TOLD


def check_goal(goal: Goal | None, domain: Domain) -> None:
    if goal == "ranking" and domain.pool is None:
        raise PabboError(
            "The goal 'ranking' orders a finite set of options, and this space has too many. "
            "Give a table of items, or fewer choices and steps."
        )
