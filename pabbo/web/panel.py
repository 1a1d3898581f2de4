"""A study as its raters meet it: questions by id, options as they may be seen, and their media."""

import re
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeAlias

from pabbo.space import Items, Option
from pabbo.study import ClosedQuestion, Study, hosting
from pabbo.study.duels import check_rater
from pabbo.study.ledger import Asked
from pabbo.web.analyst import Analyst
from pabbo.web.foresight import Foresight
from pabbo.web.guard import Refusal
from pabbo.web.links import Links
from pabbo.web.sidecar import Sidecar
from pabbo.web.studio import Studio

Json: TypeAlias = dict[str, Any]

LARGEST_SHARE = 2 / 3
"""A panel is not told to stop while one rater has given more than this share of its answers."""

_ID = re.compile(r"([0-9]{1,9})-[0-9a-f]+")


class Panel:
    """It holds no state of the study's, so a restarted server carries on where the last stopped.

    A study is for one thread at a time, so whatever touches it is submitted to `turns`. `rater`
    answers where a request names nobody, and `unlisted` is a column that the media already show.
    """

    def __init__(
        self,
        study: Study,
        sidecar: Sidecar,
        studio: Studio | None,
        rater: str | None = None,
        unlisted: str | None = None,
    ) -> None:
        self.study, self.sidecar, self.studio = study, sidecar, studio
        self._rater, self._unlisted = rater, unlisted
        self.links = Links(sidecar, study.path)
        self.turns = ThreadPoolExecutor(1)
        self.analyst = Analyst(study, self.turns)
        looks_ahead = studio is not None and not sidecar.serial
        self._foresight = Foresight(study, studio, self.turns) if studio and looks_ahead else None
        self.named: dict[str, Option] = {}
        """The option behind each key that has gone into a URL. No other is ever rendered."""

    def close(self) -> None:
        """Wait for an answer that is being stored, and give up everything else."""
        self.turns.shutdown(cancel_futures=True)
        self.analyst.close()
        if self.studio is not None:
            self.studio.close()

    def about(self, owner: bool) -> Json:
        space, blind = self.study.space, self.hides_options(owner)
        names = next(iter(space)) if isinstance(space, Items) else space.parameters
        return {
            "title": "pabbo" if self.study.path is None else self.study.path.stem,
            "columns": [] if blind else [name for name in names if name != self._unlisted],
            "items": isinstance(space, Items),
            "id": space.id if isinstance(space, Items) and not blind else None,
            "gallery": self.sidecar.gallery,
            "quota": self.sidecar.quota,
            "blind": self.sidecar.blind,
            "owner": owner,
            "panel": self._protects_panel(),
            "rater": self._rater,
        }

    def question(self, rater: str | None) -> Json:
        """The rater's open question, or `done` once they have given their quota of answers."""
        study, rater = self.study, check_rater(rater) or self._rater
        size, quota = self.sidecar.gallery, self.sidecar.quota
        given = hosting.questions_answered(study, rater) if quota else 0
        shown: Json = {"answered": given, "quota": quota, "done": given >= quota} if quota else {}
        if shown.get("done"):
            return shown
        asked = study.ask(rater=rater) if size is None else study.ask_gallery(size, rater=rater)
        shown |= {
            "id": self._id(asked.number, asked.options),
            "options": [{} if self.sidecar.blind else option for option in asked.options],
        }
        if self.studio is None:
            return shown
        outcomes = self.studio.order(asked.options)
        if self._foresight and given + 1 != quota:
            self._foresight.follow(rater, asked, outcomes)
        return shown | {"media": self._addresses_in(asked.number, asked.options)}

    def answer(self, id: str, rater: str | None, answer: object, unseen: Sequence[int]) -> None:
        """`unseen` are the positions of a gallery's options that could not be shown."""
        asked, quota = self._asked(id), self.sidecar.quota
        full = quota and hosting.questions_answered(self.study, asked.rater) >= quota
        if full and self.study.question(asked.number).open:
            raise ClosedQuestion(f"You have given all your {quota} answers. Thank you.")
        if unseen and answer != "skip":
            hosting.answer_without(self.study, asked.number, answer, unseen, rater)
        else:
            self.study.answer(asked.number, answer, rater=rater)

    def undo(self, rater: str | None) -> None:
        self.study.undo(rater=rater or self._rater)

    def drop(self, id: str, rater: str | None, position: int, owner: bool) -> None:
        asked = self._asked(id)
        if not 0 <= position < len(asked.options):
            raise Refusal(400, f"The position must be from 0 to {len(asked.options) - 1}.")
        if not owner and self._protects_panel():
            raise Refusal(
                403,
                "One rater cannot drop an option for a whole panel, so skip the question instead. "
                "The study's owner can allow it with --trust-raters.",
            )
        self.study.drop(asked.options[position], rater=rater or asked.rater)

    def progress(self, rater: str | None = None) -> Json:
        """What the page asks after every answer. It leaves out `best`, which reads all of them.

        Where each rater seeks their own best, it is the progress of the one who is named.
        """
        study = self.study
        rater = check_rater(rater) if study.goal == "personal" else None
        heard = rater is not None or self.has_heard_enough_raters()
        is_panel = self._protects_panel()
        return {
            "answers": study.answered if rater is None else study.raters.get(rater, 0),
            "settled": heard and hosting.is_settled_for(study, rater),
            "budget": study.budget,
            "exhausted": study.exhausted and rater is None,
            "panel": is_panel,
            "needs_raters": not heard,
            # A panel's raters did not choose the policy. Its owner reads this in the results.
            "handover": None if is_panel else hosting.handover(study),
        }

    def has_heard_enough_raters(self) -> bool:
        """Whether the answers are not mostly one rater's, where that matters."""
        if not self._protects_panel():
            return True
        most = max(hosting.answers_by_rater(self.study).values(), default=0)
        return most <= LARGEST_SHARE * self.study.answered

    def hides_options(self, owner: bool) -> bool:
        return self.sidecar.blind and not owner

    def with_media(self, part: Any) -> Any:
        """A copy of a report, in which whatever has an `option` has the URL of its `media` too."""
        if isinstance(part, list):
            return [self.with_media(each) for each in part]
        if not isinstance(part, dict):
            return part
        if isinstance(part.get("option"), dict):
            return part | {"media": self._address(part["option"])}
        return {name: self.with_media(each) for name, each in part.items()}

    def recall(self, key: str) -> Option | None:
        """The option behind a key that a page got before the server was restarted."""
        for asked in hosting.open_questions(self.study):
            self._addresses_in(asked.number, asked.options)
        return self.named.get(key)

    def _address(self, option: Option, *context: object) -> str | None:
        """The URL of an option's media, which are rendered when they are first fetched."""
        if self.studio is None:
            return None
        self.named[key := self.sidecar.sign("media", option, *context)] = option
        return f"/media/{key}"

    def _addresses_in(self, number: int, options: list[Option]) -> list[str | None]:
        """In a blind study an option has another URL in each question, so none gives it away."""
        context = [number] if self.sidecar.blind else []
        return [self._address(option, *context) for option in options]

    def _protects_panel(self) -> bool:
        """Whether several people answer or are expected to, and none may decide for them all."""
        if self.sidecar.trust_raters:
            return False
        expected = (
            self.sidecar.quota or self.links.current().shared or self.study.goal == "personal"
        )
        return bool(expected) or len(hosting.answers_by_rater(self.study)) > 1

    def _id(self, number: int, options: list[Option]) -> str:
        """Signed, so that a tab left open on another study cannot answer this one's question."""
        return f"{number}-{self.sidecar.sign('question', number, options)[:12]}"

    def _asked(self, id: str) -> Asked:
        if (match := _ID.fullmatch(id)) is None:
            raise Refusal(400, "The id is malformed. Send the one that came with the question.")
        asked = hosting.asked(self.study, int(match[1]))
        if id != self._id(asked.number, asked.options):
            raise ClosedQuestion("That question is not one of this study's. Ask again.")
        return asked
