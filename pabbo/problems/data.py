"""Where the public data sets are kept."""

import os
from pathlib import Path

from platformdirs import user_cache_path

from pabbo.errors import PabboError


def data_root() -> Path:
    """$PABBO_DATA, or else the user's cache folder."""
    return Path(os.environ.get("PABBO_DATA") or user_cache_path("pabbo")).expanduser()


def data_file(data_set: str, name: str) -> Path:
    """A file of a public data set, which must have been downloaded."""
    path = data_root() / data_set / name
    if not path.is_file():
        raise PabboError(
            f"The {data_set} data set is missing: there is no {path}. "
            f"Run `pabbo data {data_set}`, or set PABBO_DATA to the folder that holds it."
        )
    return path
