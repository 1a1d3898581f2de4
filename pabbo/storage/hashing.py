"""The SHA-256 by which a file is recognised, wherever it has moved."""

import hashlib
from pathlib import Path

from pabbo.errors import PabboError


def file_hash(path: Path) -> str:
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError as error:
        raise PabboError(f"Cannot read {path}: {error.strerror}.") from None
