"""How a study is put to its raters. This is kept in the study's own file, so a copy stays blind."""

from dataclasses import asdict, dataclass, fields
from typing import Any, Self, get_type_hints

from pabbo.errors import PabboError
from pabbo.study import Study, hosting

FROM_PYTHON = "a function"
"""Stands for a `render` that was not named at the command line."""


@dataclass(frozen=True)
class Settings:
    media: str | None = None
    """The column that is shown."""
    folder: str = "."
    """Where its files are, seen from the study's folder."""
    render: str | None = None
    """What rendered the options last time. It is only ever quoted, and never loaded from here."""
    gallery: int | None = None
    blind: bool = False
    quota: int | None = None
    trust_raters: bool = False
    share_answers: bool = False
    serial: bool = False

    @classmethod
    def read(cls, study: Study, older: dict[str, Any]) -> Self:
        """The study's settings. The `older` ones, from its sidecar, count where it has none."""
        stored, types = older | hosting.page_settings(study), get_type_hints(cls)
        for name, value in stored.items():
            if name not in types or not isinstance(value, types[name]):
                raise PabboError(f"{study.path} has the unknown page setting {name}={value!r}.")
        return cls(**stored)

    def write(self, study: Study) -> None:
        """Only what differs from the defaults, so that most studies store nothing."""
        defaults = {field.name: field.default for field in fields(self)}
        chosen = {name: value for name, value in asdict(self).items() if value != defaults[name]}
        hosting.keep_page_settings(study, chosen)

    def in_words(self) -> str:
        """Those that are not the defaults, since some may be left from the last start."""
        phrases = {
            "blind": self.blind,
            f"galleries of {self.gallery}": self.gallery,
            f"a quota of {self.quota} for each rater": self.quota,
            "any rater may drop an option or settle the study": self.trust_raters,
            "raters see each other's names and answers": self.share_answers,
            "one render at a time": self.serial,
        }
        return ", ".join(phrase for phrase, holds in phrases.items() if holds)
