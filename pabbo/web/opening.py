"""From the arguments of `serve`, and the settings of last time, to a panel."""

import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

from pabbo.errors import PabboError
from pabbo.files.folder import some_names
from pabbo.files.table import find_column
from pabbo.files.text import FilePath, as_path
from pabbo.options import require_count
from pabbo.space import Items
from pabbo.strategy import LARGEST_GALLERY
from pabbo.study import Study
from pabbo.study.duels import check_rater
from pabbo.web.media import Column
from pabbo.web.panel import Panel
from pabbo.web.renderer import Render
from pabbo.web.settings import FROM_PYTHON, Settings
from pabbo.web.sidecar import Sidecar
from pabbo.web.studio import Studio

DUEL = 2
"""As the size of a gallery, this goes back to duels."""


def make_panel(
    study: Study,
    render: Render | None = None,
    *,
    media: str | None = None,
    folder: FilePath | None = None,
    gallery: int | None = None,
    quota: int | None = None,
    rater: str | None = None,
    render_name: str = FROM_PYTHON,
    **switches: bool | None,
) -> Panel:
    """Check the arguments of `serve`. A setting that is None stays as it was last time."""
    if not isinstance(study, Study):
        raise PabboError(f"serve takes a Study, not {study!r}.")
    if render is not None and not callable(render):
        raise PabboError(f"render must be a function of one option, not {render!r}.")
    if render is not None and media is not None:
        raise PabboError("Give a render function or a media column, not both.")
    check_counts(gallery, quota)
    rater, sidecar = check_rater(rater), Sidecar.read(study.path)
    before = Settings.read(study, sidecar.settings)
    chosen: dict[str, Any] = {name: bool(on) for name, on in switches.items() if on is not None}
    if gallery is not None:
        chosen["gallery"] = None if gallery == DUEL else int(gallery)
    if quota is not None:
        chosen["quota"] = int(quota) or None
    settings = replace(before, render=None if render is None else render_name, **chosen)
    settings, column = _find_media(study, settings, media, folder)
    if (render := render or column) is None and settings.blind:
        raise PabboError(
            "A blind study shows nothing but media: give it media or render, "
            "or else --no-blind (blind=False)."
        )
    if column is not None and render is column and column.of_files:
        _require_folder(column.folder)
    fingerprints = sidecar.fingerprints | (column.fingerprints() if column else {})
    changed = {name for name, old in sidecar.fingerprints.items() if fingerprints[name] != old}
    _warn_of_changes(study, before, settings, changed)
    settings.write(study)
    sidecar = replace(sidecar, fingerprints=fingerprints, settings={})
    unlisted = column.name if column and render is column and not column.names_items else None
    studio = None if render is None else Studio(render, settings.serial, settings.blind)
    return Panel(study, settings, sidecar, studio, rater, unlisted)


def check_counts(gallery: int | None, quota: int | None) -> None:
    if gallery is not None:
        require_count(least=DUEL, most=LARGEST_GALLERY, gallery=gallery)
    if quota is not None:
        require_count(least=0, quota=quota)


def _warn_of_changes(study: Study, before: Settings, now: Settings, changed: set[str]) -> None:
    """The answers were about what people saw, which may not be what they are shown from now on."""
    changes = []
    if before.render not in (None, now.render):
        shown = f"by {now.render}" if now.render else "without it"
        changes.append(f"The options were rendered by {before.render}, and are now shown {shown}.")
    if changed:
        judged = {
            str(side.get(str(now.media))) for each in study.history for side in (each.a, each.b)
        }
        if names := sorted(changed & judged):
            changes.append(f"These files have changed since they were judged: {some_names(names)}.")
    for change in changes if study.answered else ():
        advice = "The earlier answers still count. If they should not, start a new study."
        warnings.warn(f"{change} {advice}", stacklevel=4)


def _find_media(
    study: Study, settings: Settings, media: str | None, folder: FilePath | None
) -> tuple[Settings, Column | None]:
    """The column to show, if any: the one that is named now, or else the one named last time."""
    space = study.space
    home = (Path() if study.path is None else study.path.parent).resolve()
    if folder is not None:
        settings = replace(settings, folder=_seen_from(home, as_path(folder).resolve()))
    if not isinstance(space, Items):
        if media is not None:
            raise PabboError("A media column needs a table of items. For parameters, use render.")
        return settings, None
    columns = list(next(iter(space)))
    if media is not None:
        settings = replace(settings, media=find_column(media, columns, "The table"))
    if settings.media is None or settings.media not in columns:
        return settings, None
    return settings, Column(space, settings.media, home / settings.folder)


def _seen_from(home: Path, folder: Path) -> str:
    """Relative where it can be, so that a study and its media may move together."""
    _require_folder(folder)
    return (folder.relative_to(home) if folder.is_relative_to(home) else folder).as_posix()


def _require_folder(folder: Path) -> None:
    if not folder.is_dir():
        raise PabboError(f"There is no media folder at {folder}. Name it with --folder (folder=).")
