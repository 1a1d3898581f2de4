"""A study as its raters meet it: questions by id, options as they may be seen, and their media."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

from pabbo.space import Items, Option
from pabbo.study import ClosedQuestion, Study
from pabbo.web.guard import Refusal
from pabbo.web.sidecar import Sidecar
from pabbo.web.studio import Studio

Json: TypeAlias = dict[str, Any]

_ID = re.compile(r"([0-9]{1,9})-[0-9a-f]+")


@dataclass(frozen=True)
class Panel:
    """It holds no state of the study's, so a restarted server carries on where the last stopped."""

    study: Study
    sidecar: Sidecar
    studio: Studio | None
    gallery: int | None
    blind: bool
    rater: str | None
    """Who answers where a request names nobody."""
    unlisted: str | None = None
    """A column that the media already show."""

    def about(self) -> Json:
        space = self.study.space
        names = next(iter(space)) if isinstance(space, Items) else space.parameters
        return {
            "title": "pabbo" if self.study.path is None else self.study.path.stem,
            "columns": [] if self.blind else [name for name in names if name != self.unlisted],
            "items": isinstance(space, Items),
            "gallery": self.gallery,
            "blind": self.blind,
            "rater": self.rater,
        }

    def question(self, rater: str | None) -> Json:
        study, rater = self.study, rater or self.rater
        size = self.gallery
        asked = study.ask(rater=rater) if size is None else study.ask_gallery(size, rater=rater)
        shown = {
            "id": self._id(asked.number, asked.options),
            "options": [self.visible(option) for option in asked.options],
        }
        return shown if self.studio is None else shown | {"media": self.order(asked.options)}

    def answer(self, id: str, rater: str | None, answer: object) -> None:
        self.study.answer(self._number(id), answer, rater=rater)

    def undo(self, rater: str | None) -> None:
        self.study.undo(rater=rater or self.rater)

    def drop(self, id: str, rater: str | None, position: int) -> None:
        asked = self.study.question(self._number(id))
        if not 0 <= position < len(asked.options):
            raise Refusal(400, f"The position must be from 0 to {len(asked.options) - 1}.")
        self.study.drop(asked.options[position], rater=rater or asked.rater)

    def progress(self) -> Json:
        """What the page asks after every answer. It leaves out `best`, which reads all of them."""
        return {
            "answers": self.study.answered,
            "settled": self.study.settled,
            "budget": self.study.budget,
            "exhausted": self.study.exhausted,
        }

    def status(self) -> Json:
        progress = self.progress()
        return {"best": self.visible(self.study.best()) if progress["answers"] else None} | progress

    def visible(self, option: Option) -> Option:
        return {} if self.blind else option

    def order(self, options: Sequence[Option]) -> list[str | None]:
        """Have the options rendered, and give the URL at which each will be."""
        if self.studio is None:
            return [None] * len(options)
        keys = [self.sidecar.sign("media", option) for option in options]
        self.studio.order(dict(zip(keys, options, strict=True)))
        return [f"/media/{key}" for key in keys]

    def _id(self, number: int, options: list[Option]) -> str:
        """Signed, so that a tab left open on another study cannot answer this one's question."""
        return f"{number}-{self.sidecar.sign('question', number, options)[:12]}"

    def _number(self, id: str) -> int:
        if (match := _ID.fullmatch(id)) is None:
            raise Refusal(400, "The id is malformed. Send the one that came with the question.")
        number = int(match[1])
        if id != self._id(number, self.study.question(number).options):
            raise ClosedQuestion("That question is not one of this study's. Ask again.")
        return number
