"""What a server keeps beside its study, so that its links and settings outlast a restart."""

import hmac
import json
import secrets
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Self

from pabbo.errors import PabboError
from pabbo.storage import atomic_path

FORMAT_VERSION = 1
FROM_PYTHON = "a function"
"""Stands for a `render` that was not named at the command line."""

_OPTIONAL = {
    "edition": str,
    "addresses": list,
    "shared": bool,
    "fingerprints": dict,
    "render": str,
    "gallery": int,
    "blind": bool,
    "quota": int,
    "trust_raters": bool,
    "serial": bool,
}
"""The fields that a file may lack, with their types."""


@dataclass(frozen=True)
class Sidecar:
    secret: str = field(default_factory=lambda: secrets.token_hex(32))
    media: str | None = None
    """The column that is shown."""
    folder: str = "."
    """Where its files are, seen from the study's folder."""
    edition: str = ""
    """Goes into the links, so that another edition revokes them."""
    addresses: list[str] = field(default_factory=list)
    """Where the study was last served."""
    shared: bool = False
    """Whether other machines could reach it there, so that the links carry the token."""
    fingerprints: dict[str, int] = field(default_factory=dict)
    """A checksum of each media file, by which a different file of the same name is noticed."""
    render: str | None = None
    """What rendered the options last time. It is only ever quoted, and never loaded from here."""
    gallery: int | None = None
    blind: bool = False
    quota: int | None = None
    trust_raters: bool = False
    serial: bool = False

    @classmethod
    def read(cls, study: Path | None) -> Self:
        """The sidecar of the study at that path, or a new one."""
        if study is None or not (path := beside(study)).exists():
            return cls()
        try:
            stored = json.loads(path.read_bytes())
            if (version := stored["version"]) != FORMAT_VERSION:
                raise ValueError(f"it has the format {version!r}")
            given = {name: stored[name] for name in _OPTIONAL if stored.get(name) is not None}
            for name, value in given.items():
                if not isinstance(value, _OPTIONAL[name]):
                    raise TypeError(f"its {name} is {value!r}")
            return cls(str(stored["secret"]), stored["media"], str(stored["folder"]), **given)
        except (OSError, ValueError, LookupError, TypeError) as error:
            raise PabboError(f"Cannot read {path}: {error}. Delete it for a new link.") from None

    def write(self, study: Path) -> None:
        with atomic_path(beside(study)) as scratch:
            scratch.touch(mode=0o600)
            scratch.write_text(json.dumps({"version": FORMAT_VERSION, **asdict(self)}))

    def sign(self, *content: object) -> str:
        """A name for `content` that gives nothing of it away, and that nobody can guess."""
        message = json.dumps(content, sort_keys=True).encode()
        return hmac.new(self.secret.encode(), message, "sha256").hexdigest()[:32]

    @property
    def token(self) -> str:
        """What lets a rater in, where others can reach the server."""
        return self.sign("token", self.edition) if self.edition else self.sign("token")

    @property
    def owner_key(self) -> str:
        """What tells the study's owner from its raters."""
        return self.sign("owner", self.edition)

    def with_new_links(self) -> Self:
        return replace(self, edition=secrets.token_hex(16))


def beside(study: Path) -> Path:
    """The path of a study's sidecar."""
    return study.with_name(f"{study.name}.web")
