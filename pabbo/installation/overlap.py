"""`pabbo` and `pabbo-core` hold the same files, and pip lets one be installed over the other."""

from pathlib import Path

from pabbo.installation.pip import pip_command

SITE = Path(__file__).parents[2]
"""The folder that holds the package and, if it is installed, pip's record of it."""


def overlap_warning() -> str | None:
    """What to tell a user who has both, while there still is a pabbo to tell them."""
    if not all(any(SITE.glob(f"{name}-*.dist-info")) for name in ("pabbo", "pabbo_core")):
        return None
    return (
        "pabbo and pabbo-core are both installed. They share their files, so removing either "
        "breaks the other. Remove both, then install one of them again:\n"
        + pip_command("uninstall", "pabbo", "pabbo-core")
    )
