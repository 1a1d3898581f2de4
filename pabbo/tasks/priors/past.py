"""The draw of a `TaskPrior` that is learned from a table of scores or from finished studies."""

import os
import warnings
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np

from pabbo.population.past.facts import Background, declared_facts, read_backgrounds
from pabbo.population.past.learning import Field, learn_answers, learn_scores
from pabbo.population.past.newcomers import Newcomers, Person
from pabbo.population.past.scores import scores_by_person
from pabbo.population.past.tables import Layout, score_table
from pabbo.space import Choice, Float, Space, SpaceLike
from pabbo.space.region import Region, space_and_constraints
from pabbo.study import past
from pabbo.tasks.priors.task import Task

Declared: TypeAlias = dict[str, Float | Choice]


class PastPeople:
    """Draws a new person like the past ones, with their facts and start."""

    __name__ = "past people"

    def __init__(self, newcomers: Newcomers) -> None:
        self.newcomers = newcomers

    def __call__(self, rng: np.random.Generator) -> Task:
        return _as_task(self.newcomers(rng))


def from_table(
    source: Any,
    space: Space,
    constraints: Sequence[str],
    task: str | None,
    score: str | None,
    facts: Any,
    minimize: bool,
    missing: Iterable[Any] | None,
    hold_out: int | None,
    seed: int,
    reading: Mapping[str, Any],
) -> tuple[PastPeople, Declared, list[Task]]:
    """The draw, its facts and the people who are held out, for `TaskPrior.from_table`."""
    region, layout = Region(space, constraints), Layout(space, task, score)
    if missing is not None:
        lone = isinstance(missing, str) or not isinstance(missing, Iterable)
        missing = [missing] if lone else list(missing)
    table, person, score = score_table(source, layout, reading)
    people = scores_by_person(table, space, person, score, minimize, missing)
    del table  # which is larger than the fit
    backgrounds = [Background()] * len(people)
    if facts is not None:
        same_file = isinstance(source, str | os.PathLike) and str(facts) == str(source)
        reading = reading if same_file else {**reading, "sheet": None}
        backgrounds = read_backgrounds(facts, layout, people, reading)
    field, backgrounds = _field(region, backgrounds)
    newcomers, held_out = learn_scores(field, [*people.values()], backgrounds, hold_out, seed)
    return PastPeople(newcomers), dict(field.facts), [*map(_as_task, held_out)]


def from_studies(
    studies: Any, space: SpaceLike | None, constraints: Sequence[str] | None
) -> tuple[Space, list[str], PastPeople, Declared]:
    """The space, its constraints, the draw and its facts, for `TaskPrior.from_studies`."""
    sources = past.opened(studies)
    if space is None:
        space = past.widest_space(sources)
        constraints = past.shared_constraints(sources) if constraints is None else constraints
    today, texts = space_and_constraints(space, constraints)
    people = past.people_in(sources, today)
    if screened := past.screened(sources):
        warnings.warn(
            f"The feasible= function of {past.listed(screened)} is not carried over.", stacklevel=3
        )
    known = [Background(each.facts, each.start) for each in people]
    field, backgrounds = _field(Region(today, texts), known)
    newcomers = learn_answers(field, [each.history for each in people], backgrounds)
    return today, texts, PastPeople(newcomers), dict(field.facts)


def _field(region: Region, known: list[Background]) -> tuple[Field, list[Background]]:
    """The backgrounds come back without undeclared facts, and starts that break a constraint."""
    field = Field(region, declared_facts(known))
    return field, [
        Background(
            {name: value for name, value in facts.items() if name in field.facts},
            None if start is None or region.objection(start) else start,
        )
        for facts, start in known
    ]


def _as_task(person: Person) -> Task:
    return Task(person, *person.background)
