"""What a server keeps beside its study, so that links and media outlast a restart."""

import hmac
import json
import secrets
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Self

from pabbo.errors import PabboError
from pabbo.storage.atomic import atomic_path

FORMAT_VERSION = 1


@dataclass(frozen=True)
class Sidecar:
    secret: str = field(default_factory=lambda: secrets.token_hex(32))
    media: str | None = None
    """The column that is shown."""
    folder: str = "."
    """Where its files are, seen from the study's folder."""

    @classmethod
    def read(cls, study: Path | None) -> Self:
        """The sidecar of the study at that path, or a new one."""
        if study is None or not (path := _beside(study)).exists():
            return cls()
        try:
            stored = json.loads(path.read_bytes())
            if (version := stored["version"]) != FORMAT_VERSION:
                raise ValueError(f"it has the format {version!r}")
            return cls(str(stored["secret"]), stored["media"], str(stored["folder"]))
        except (OSError, ValueError, LookupError, TypeError) as error:
            raise PabboError(f"Cannot read {path}: {error}. Delete it for a new link.") from None

    def write(self, study: Path) -> None:
        with atomic_path(_beside(study)) as scratch:
            scratch.touch(mode=0o600)
            scratch.write_text(json.dumps({"version": FORMAT_VERSION, **asdict(self)}))

    def sign(self, *content: object) -> str:
        """A name for `content` that gives nothing of it away, and that nobody can guess."""
        message = json.dumps(content, sort_keys=True).encode()
        return hmac.new(self.secret.encode(), message, "sha256").hexdigest()[:32]


def _beside(study: Path) -> Path:
    return study.with_name(f"{study.name}.web")
