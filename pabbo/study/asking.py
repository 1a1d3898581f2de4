"""Questions from their choice to their answer, for every kind of study."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from pabbo.errors import PabboError
from pabbo.space import Option
from pabbo.space.parameters import whole_number
from pabbo.study.duels import ClosedQuestion, Duel, Gallery, Question, among_seen, check_rater
from pabbo.study.engine import Engine, Model
from pabbo.study.journal import Record
from pabbo.study.ledger import Asked, Form, Step
from pabbo.study.proposing import shuffled

MAX_BATCH = 256


class Request(NamedTuple):
    """What is asked for. Open questions that match it are handed out before any new one."""

    form: Form
    size: int
    rater: str | None = None
    against: Option | None = None

    def matches(self, asked: Asked) -> bool:
        against = asked.options[0] if asked.against else None
        return self == (asked.form, len(asked.options), asked.rater, against)


class Asking(Engine[Model]):
    @abstractmethod
    def _propose(self, request: Request, waiting: list[Asked]) -> list[Option]:
        """The options of a new question: a pure function of the steps and the open questions."""

    def _ask(self, request: Request, count: int = 1) -> list[Asked]:
        """`count` open questions for this request, oldest first."""
        if (count := whole_number(count, "count", least=1)) > MAX_BATCH:
            raise PabboError(f"A batch has a limit of {MAX_BATCH}.")
        ledger = self._ledger
        self._journal.refresh()
        request = self._fitted(request._replace(rater=ledger.spelling(request.rater)))
        while len(ours := list(filter(self._is_open, self._matching(request)))) < count:
            ledger.check_room(request.size - 1, [request.rater])
            # Proposing may take seconds, so others can write meanwhile, and then it starts over.
            time, waiting = ledger.time, list(filter(self._is_open, ledger.open.values()))
            new: list[Asked] = []
            for _ in range(count - len(ours)):
                options = self._shuffled(self._propose(request, waiting + new), request, len(new))
                number = ledger.number_for(request.form, options, request.rater, new)
                against = request.against is not None
                new.append(Asked(request.form, options, request.rater, time, number, against))
            with self._journal.transaction() as records:
                if ledger.time == time:
                    records += map(self._record_of, new)
            if ledger.time == time + len(new) and records:
                return ours + new
        return ours[:count]

    def _fitted(self, request: Request) -> Request:
        """A gallery is no larger than the number of options that are left."""
        pool = self._region.domain.pool if request.form == "gallery" else None
        return request if pool is None else request._replace(size=min(request.size, len(pool)))

    def _duels(self, count: int, rater: object, against: Option | None = None) -> list[Duel]:
        batch = self._ask(Request("duel", 2, check_rater(rater), against), count)
        return [Duel(dict(each.options[0]), dict(each.options[1]), each.number) for each in batch]

    def _tell(self, question: Duel | Gallery, answer: Any) -> None:
        if not isinstance(question, Duel | Gallery):
            raise PabboError(f"tell takes the duel that ask returned, not {question!r}.")
        with self._journal.transaction() as records:
            asked = self._ledger.questions.get(question.number)
            if asked is None or asked.options != list(question.options):
                raise PabboError(
                    "This question is not waiting for an answer: it was changed, or comes from "
                    "another study. Ask again, or record the comparison with add."
                )
            records.append(self._answering(asked, answer))

    def _answer(
        self,
        number: int,
        answer: Any,
        rater: object,
        unseen: Sequence[int] = (),
        device: str | None = None,
    ) -> None:
        """Answer by number, leaving out a gallery's `unseen` options. A repeat counts once."""
        with self._journal.transaction() as records:
            asked, extra = self._find(number), {"device": device} if device else {}
            if self._rater(rater) not in (None, asked.rater):
                raise PabboError(f"Question {number} was not put to {rater!r}.")
            answer = self._check_answer(asked.form, answer, len(asked.options))
            seen = [n for n in range(len(asked.options)) if n not in unseen or answer == "skip"]
            among = {"among": seen} if len(seen) < len(asked.options) else {}
            answer, standing = among_seen(answer, seen) if among else answer, self._standing(asked)
            if (standing.answer, standing.options) != (answer, [asked.options[n] for n in seen]):
                records.append(self._answering(asked, answer) | among | extra)

    def _answering(self, asked: Asked, answer: Any) -> Record:
        answer = self._check_answer(asked.form, answer, len(asked.options))
        closed = f"This {asked.form} is not waiting for an answer: it was"
        if asked.number in self._ledger.answers:
            raise ClosedQuestion(f"{closed} already answered. Ask for the next, or undo first.")
        if not self._is_open(asked):
            raise ClosedQuestion(
                f"{closed} withdrawn by undo, drop or a change of the space. Ask again."
            )
        pairs = Step(asked.form, asked.options, None, 0, answer).pairs
        self._ledger.check_room(len(pairs), [asked.rater])
        return {"event": "answer", "number": asked.number, "answer": answer}

    def _find(self, number: object) -> Asked:
        asked = self._ledger.questions.get(whole_number(number, "A question's number"))
        if asked is None:
            raise PabboError(f"The study has asked no question with the number {number}.")
        return asked

    def _standing(self, asked: Asked) -> Question:
        step = self._ledger.answers.get(asked.number)
        if step is not None:
            return as_question(step)
        options = [dict(option) for option in asked.options]
        return Question(options, asked.number, asked.rater, None, self._is_open(asked))

    def _matching(self, request: Request) -> list[Asked]:
        return [asked for asked in self._ledger.open.values() if request.matches(asked)]

    def _is_open(self, asked: Asked) -> bool:
        """A question with an option that has since been ruled out is set aside while that lasts."""
        if asked.number not in self._ledger.open:
            return False
        options = asked.options if self._in_space(asked.form) else []
        return all(map(self._allows, options))

    def _allows(self, option: Option) -> bool:
        return self._region.allowed(option) == option

    def _generator(self, waiting: list[Asked]) -> np.random.Generator:
        """Other random numbers after each step and each question that still stands."""
        events = len(self._ledger.steps) + len(self._ledger.answers) + len(waiting)
        return np.random.default_rng([self._method.seed, events])

    def _shuffled(self, options: list[Option], request: Request, place: int) -> list[Option]:
        if request.against is not None:
            return options
        ledger = self._ledger
        return shuffled(options, self._method.seed, len(ledger.steps), len(ledger.open) + place)

    def _record_of(self, asked: Asked) -> Record:
        stored = self._stored(asked.form, asked.options, asked.rater)
        against = {"against": True} if asked.against else {}
        return {"event": "ask", "number": asked.number, **stored, **against}


def as_question(step: Step) -> Question:
    answer = list(step.answer) if isinstance(step.answer, list) else step.answer
    return Question([dict(each) for each in step.options], step.number, step.rater, answer, False)
