"""What the page and the Optuna sampler need of a study, beyond its public methods."""

import copy
from collections.abc import Sequence
from typing import Any

from pabbo.errors import PabboError
from pabbo.space import Option
from pabbo.study.duels import check_gallery_answer, check_rater
from pabbo.study.journal import LOCK, Journal
from pabbo.study.ledger import Asked, Ledger
from pabbo.study.progress import handover_of
from pabbo.study.settling import is_settled
from pabbo.study.study import Study


def fork(study: Study) -> Study:
    """A copy in memory of the study as it stands. Neither hears what the other is told later."""
    with LOCK:
        ledger, twin = _ledger(study), copy.copy(study)
        twin._ledger = copy.copy(ledger)
        for part in (twin, twin._ledger):
            containers = {n: v for n, v in vars(part).items() if isinstance(v, list | dict | set)}
            vars(part).update({name: value.copy() for name, value in containers.items()})
    twin._journal = Journal(None, study._journal.kind, study._journal.settings)
    twin._journal.follow(twin._apply)
    return twin


def revision(study: Study) -> int:
    """A number that grows whenever anything is asked, told, undone or changed."""
    return _ledger(study).time


def asked(study: Study, number: int) -> Asked:
    """The question of this number as it was put, whatever has become of it."""
    study._journal.refresh()
    return study._find(number)


def open_questions(study: Study) -> list[Asked]:
    """The questions that wait for an answer, of all raters."""
    return list(_ledger(study).open.values())


def questions_answered(study: Study, rater: str | None) -> int:
    """How many of the study's own questions the rater has answered. A skip is no answer."""
    steps = _ledger(study).answers.values()
    return sum(step.rater == rater and step.answer != "skip" for step in steps)


def answers_by_rater(study: Study) -> dict[str, int]:
    """The answers of each named rater, with 0 for one who has only been asked so far."""
    counts = {each.rater: 0 for each in open_questions(study)} | study.raters
    return {rater: count for rater, count in counts.items() if rater is not None}


def is_settled_for(study: Study, rater: str | None) -> bool:
    """`progress(rater=rater).settled` alone, which stays quick in a long study."""
    return is_settled(study._model, study._advise(), ... if rater is None else rater)


def handover(study: Study) -> str | None:
    """`progress().handover` alone."""
    return handover_of(study._model, study._advise())


def start_of(study: Study) -> Option | None:
    """The option that was in use before the study, if it has one."""
    return study._advise().to_beat


def is_allowed(study: Study, option: Option) -> bool:
    """Whether an option of the space is feasible, and has not been dropped."""
    return not study._region.objection(option)


def answer_without(
    study: Study, number: int, answer: Any, unseen: Sequence[int], rater: str | None
) -> None:
    """Answer a gallery of which some options could not be shown. Nothing is learned about those."""
    with study._journal.transaction() as records:
        question = study._find(number)
        if check_rater(rater) not in (None, question.rater):
            raise PabboError(f"Question {number} was not put to {rater!r}.")
        seen = [place for place in range(len(question.options)) if place not in unseen]
        if question.form != "gallery" or len(seen) < 2:
            raise PabboError("Fewer than two of the options were seen. Skip the question.")
        verdict = check_gallery_answer(answer, len(question.options))
        if not isinstance(verdict, str):
            places = [verdict] if isinstance(verdict, int) else [*map(int, verdict)]
            if not set(places) <= set(seen):
                raise PabboError("An option that was not seen cannot be chosen.")
            verdict = check_gallery_answer([seen.index(place) for place in places], len(seen))
        standing = study._standing(question)
        if (standing.answer, standing.options) != (verdict, [question.options[n] for n in seen]):
            records.append(study._answering(question, verdict) | {"among": seen})


def add_question(study: Study, wins: Sequence[tuple[Option, Option]]) -> None:
    """Record one answer that decides several pairs, each given with its winner first."""
    options: list[Option] = []
    for option in (option for pair in wins for option in pair):
        options += [] if option in options else [option]
    places = [(options.index(winner), options.index(loser)) for winner, loser in wins]
    pairs = list({frozenset(pair): pair for pair in places if pair[0] != pair[1]}.values())
    if len(pairs) == 1:
        study.add(options[pairs[0][0]], options[pairs[0][1]], "a")
    elif pairs:
        study._add("gallery", options, {"pairs": [[a, b, "a"] for a, b in pairs]})


def _ledger(study: Study) -> Ledger:
    study._journal.refresh()
    return study._ledger
