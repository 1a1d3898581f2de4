"""What a visitor who has been let in may see and do: as the owner, or as one rater of a panel."""

from dataclasses import dataclass

from pabbo.study import Study, hosting
from pabbo.web.guard import Refusal, same_secret
from pabbo.web.links import Links
from pabbo.web.settings import Settings

OWN_LINK = "own link"
"""Stands for the device of a rater who came by their own link, on whichever device that was."""

_FOR_THE_OWNER = "The server printed the owner's link when it started."


@dataclass(frozen=True)
class Visitor:
    """Who has sent a request."""

    is_owner: bool
    browser: str | None
    """A digest of the browser's cookie. A program may have none."""
    key: str
    """What a rater's own link carries to prove their name."""


class Access:
    """Anybody can type a name, so a name alone never lets one read or take back an answer."""

    def __init__(self, study: Study, settings: Settings, links: Links) -> None:
        self._study, self._settings, self._links = study, settings, links

    @property
    def is_panel(self) -> bool:
        """Whether several people have answered, or are expected to."""
        study, settings = self._study, self._settings
        expected = settings.quota or self._links.current().shared or study.goal == "personal"
        return bool(expected) or len(study.raters.keys() - {None}) > 1

    @property
    def distrusts_raters(self) -> bool:
        """Whether no one rater may decide for all."""
        return not self._settings.trust_raters and self.is_panel

    def may_drop(self, visitor: Visitor) -> bool:
        return visitor.is_owner or not self.distrusts_raters

    def sees_options(self, visitor: Visitor) -> bool:
        return visitor.is_owner or not self._settings.blind

    def sees_answers(self, visitor: Visitor) -> bool:
        """Whether they may know who the raters are, and what each has answered."""
        return visitor.is_owner or self._settings.share_answers or not self.is_panel

    def device(self, visitor: Visitor, rater: str | None) -> str | None:
        """What is stored with a step that the visitor takes under this name."""
        has_key = rater is not None and same_secret(visitor.key, self._links.current().key(rater))
        return OWN_LINK if has_key else visitor.browser

    def speaks_for(self, visitor: Visitor, rater: str | None) -> bool:
        """Whether the rater's latest step is the visitor's own, or they are the owner."""
        if visitor.is_owner or (device := self.device(visitor, rater)) == OWN_LINK:
            return True
        latest = hosting.latest_device(self._study, rater)
        return not self.distrusts_raters if latest is None else latest == device

    def require_name(self, visitor: Visitor, rater: str | None) -> None:
        """Once a rater has answered by their own link, nobody else answers under their name."""
        is_taken = hosting.latest_device(self._study, rater) == OWN_LINK
        if is_taken and not self.speaks_for(visitor, rater):
            raise Refusal(403, f"{rater} has a link of their own. Use that, or another name.")

    def require_undo(self, visitor: Visitor, rater: str | None) -> None:
        if not self.speaks_for(visitor, rater):
            raise Refusal(
                403,
                "You have nothing to undo here. A step is undone in the browser that took it, "
                "by the rater's own link, or by the study's owner.",
            )

    def require_drop(self, visitor: Visitor) -> None:
        if not self.may_drop(visitor):
            raise Refusal(
                403,
                "One rater cannot decide which options a whole panel gets, so skip the question "
                "instead. The study's owner can allow it with --trust-raters.",
            )

    def require_results(self, visitor: Visitor) -> None:
        if not self.sees_options(visitor):
            cause = "This study is blind, so its results are for its owner."
            raise Refusal(403, f"{cause} {_FOR_THE_OWNER}")

    def require_answers(self, visitor: Visitor) -> None:
        if not self.sees_answers(visitor):
            cause = "A panel's names and answers are for its owner, who can give --share-answers."
            raise Refusal(403, f"{cause} {_FOR_THE_OWNER}")

    def require_owner(self, visitor: Visitor) -> None:
        if not visitor.is_owner:
            raise Refusal(403, f"This is for the study's owner. {_FOR_THE_OWNER}")
