"""A study as its raters meet it: questions by id, options as they may be seen, and their media."""

import re
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeAlias

from pabbo.space import Items, Option
from pabbo.study import ClosedQuestion, Study, hosting
from pabbo.study.ledger import Asked
from pabbo.web.access import Access, Visitor
from pabbo.web.analyst import Analyst
from pabbo.web.failures import Failures
from pabbo.web.foresight import Foresight
from pabbo.web.guard import Refusal
from pabbo.web.links import Links
from pabbo.web.settings import Settings
from pabbo.web.sidecar import Sidecar
from pabbo.web.studio import Studio

Json: TypeAlias = dict[str, Any]

_ID = re.compile(r"([0-9]{1,9})-[0-9a-f]+")


class Panel:
    """It holds no state of the study's, so a restarted server carries on where the last stopped.

    A study is for one thread at a time, so whatever touches it is submitted to `turns`. `rater`
    answers where a request names nobody, and `unlisted` is a column that the media already show.
    """

    def __init__(
        self,
        study: Study,
        settings: Settings,
        sidecar: Sidecar,
        studio: Studio | None,
        rater: str | None = None,
        unlisted: str | None = None,
    ) -> None:
        self.study, self.settings, self.sidecar, self.studio = study, settings, sidecar, studio
        self._rater, self._unlisted = rater, unlisted
        self.links = Links(sidecar, study.path)
        self.access = Access(study, settings, self.links)
        self.turns = ThreadPoolExecutor(1)
        self.analyst = Analyst(study, self.turns)
        self.failures = studio and Failures(study, studio, self.turns)
        self._foresight = None
        if studio and self.failures and not settings.serial:
            self._foresight = Foresight(study, studio, self.turns)
            self.turns.submit(self.failures.try_again)
        self.named: dict[str, Option] = {}
        """The option behind each key that has gone into a URL. No other is ever rendered."""

    def close(self) -> None:
        """Wait for an answer that is being stored, and give up everything else."""
        self.turns.shutdown(cancel_futures=True)
        self.analyst.close()
        if self.studio is not None:
            self.studio.close()

    def about(self, visitor: Visitor) -> Json:
        space, sighted = self.study.space, self.access.sees_options(visitor)
        names = next(iter(space)) if isinstance(space, Items) else space.parameters
        return {
            "title": "pabbo" if self.study.path is None else self.study.path.stem,
            "study": self.sidecar.sign("study")[:8],
            "columns": [name for name in names if name != self._unlisted] if sighted else [],
            "items": isinstance(space, Items),
            "id": space.id if isinstance(space, Items) and sighted else None,
            "quota": self.settings.quota,
            "blind": self.settings.blind,
            "owner": visitor.is_owner,
            "may_drop": self.access.may_drop(visitor),
            "rater": self._rater,
        }

    def question(self, visitor: Visitor, rater: str | None) -> Json:
        """The rater's open question, or `done` once they have given their quota of answers."""
        study, rater = self.study, self.rater(rater)
        self.access.require_name(visitor, rater)
        size, quota = self.settings.gallery, self.settings.quota
        given = hosting.questions_answered(study, rater) if quota else 0
        shown: Json = {"answered": given, "quota": quota, "done": given >= quota} if quota else {}
        if shown.get("done"):
            return shown
        asked = study.ask(rater=rater) if size is None else study.ask_gallery(size, rater=rater)
        shown |= {
            "id": self._id(asked.number, asked.options),
            "form": "duel" if size is None else "gallery",
            "options": [{} if self.settings.blind else option for option in asked.options],
        }
        if self.studio is None:
            return shown
        outcomes = self.studio.order(asked.options)
        if self._foresight and given + 1 != quota:
            self._foresight.follow(rater, asked, outcomes)
        return shown | {"media": self._addresses_in(asked.number, asked.options)}

    def answer(
        self, visitor: Visitor, id: str, rater: str | None, answer: object, unseen: list[int] | None
    ) -> None:
        """`unseen` are the positions of a gallery's options that could not be shown."""
        study, asked, quota = self.study, self._asked(id), self.settings.quota
        self.access.require_name(visitor, asked.rater)
        full = quota and hosting.questions_answered(study, asked.rater) >= quota
        if full and study.question(asked.number).open:
            raise ClosedQuestion(f"You have given all your {quota} answers. Thank you.")
        device = self.access.device(visitor, asked.rater)
        hosting.answer(study, asked.number, answer, rater=rater, unseen=unseen or (), device=device)
        if self.failures and (unseen or answer == "skip"):
            self.failures.pass_over(asked.options)

    def undo(self, visitor: Visitor, rater: str | None) -> None:
        self.access.require_undo(visitor, rater := self.rater(rater))
        self.study.undo(rater=rater)

    def drop(self, visitor: Visitor, id: str, rater: str | None, position: int) -> None:
        asked = self._asked(id)
        if not 0 <= position < len(asked.options):
            raise Refusal(400, f"The position must be from 0 to {len(asked.options) - 1}.")
        self.access.require_drop(visitor)
        self.access.require_name(visitor, rater := rater or asked.rater)
        device = self.access.device(visitor, rater)
        hosting.drop(self.study, asked.options[position], rater=rater, device=device)

    def keep(self, visitor: Visitor, option: Option, kept: bool) -> None:
        """From the results: take an option back into the search, or else drop it."""
        self.access.require_results(visitor)
        self.access.require_drop(visitor)
        if kept:
            hosting.restore(self.study, option)
        else:
            hosting.drop(self.study, option, rater=None, device=visitor.browser)

    def progress(self, visitor: Visitor, rater: str | None = None) -> Json:
        """What the page asks after every answer. It leaves out `best`, which reads all of them.

        Where each rater seeks their own best, it is the progress of the one who is named.
        """
        study, is_panel = self.study, self.access.distrusts_raters
        rater = hosting.rater_name(study, rater) if study.goal == "personal" else None
        status = hosting.status(study, rater, panel=is_panel)
        return status._asdict() | {
            "budget": study.budget,
            "exhausted": study.exhausted and rater is None,
            "may_drop": self.access.may_drop(visitor),
            # A panel's raters did not choose the policy. Its owner reads this in the results.
            "handover": None if is_panel else status.handover,
        }

    def rater(self, name: str | None) -> str | None:
        """The rater whom a request means, as the study spells them."""
        return hosting.rater_name(self.study, name or self._rater)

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
        context = [number] if self.settings.blind else []
        return [self._address(option, *context) for option in options]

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
