"""The secret behind a study's links. It lies beside the study, which can then be handed on."""

import hmac
import json
import secrets
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any, Self

from pabbo.errors import PabboError
from pabbo.storage import atomic_path
from pabbo.study.ledger import rater_key

FORMAT_VERSION = 2

_OPTIONAL = {
    "edition": str,
    "addresses": list,
    "shared": bool,
    "fingerprints": dict,
    "settings": dict,
}
"""The fields that a file may lack, with their types."""


@dataclass(frozen=True)
class Sidecar:
    secret: str = field(default_factory=lambda: secrets.token_hex(32))
    edition: str = ""
    """Goes into the links, so that another edition revokes them."""
    addresses: list[str] = field(default_factory=list)
    """Where the study was last served: its own address, and those of its proxies."""
    shared: bool = False
    """Whether other machines could reach it there, so that the links carry the token."""
    fingerprints: dict[str, int] = field(default_factory=dict)
    """A checksum of each media file, by which a different file of the same name is noticed."""
    settings: dict[str, Any] = field(default_factory=dict)
    """The page's settings from a file of format 1, until a start moves them into the study."""

    @classmethod
    def read(cls, study: Path | None) -> Self:
        """The sidecar of the study at that path, or a new one."""
        if study is None or not (path := beside(study)).exists():
            return cls()
        try:
            stored = dict(json.loads(path.read_bytes()))
            version, secret = stored.pop("version"), str(stored.pop("secret"))
            if version == 1:
                stored["settings"] = {n: v for n, v in stored.items() if n not in _OPTIONAL}
            elif version != FORMAT_VERSION:
                raise ValueError(f"it has the format {version!r}")
            given = {name: stored[name] for name in _OPTIONAL if stored.get(name) is not None}
            for name, value in given.items():
                if not isinstance(value, _OPTIONAL[name]):
                    raise TypeError(f"its {name} is {value!r}")
            return cls(secret, **given)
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

    def key(self, rater: str) -> str:
        """What proves a rater's name. It lasts through new links, so they stay the same rater."""
        return self.sign("rater", rater_key(rater))

    def with_new_links(self) -> Self:
        return replace(self, edition=secrets.token_hex(16))


def beside(study: Path) -> Path:
    """The path of a study's sidecar."""
    return study.with_name(f"{study.name}.web")
